"""A tour of the main jobs. Usage: python demo.py [values in the large sample]."""

import sys
import time

import numpy as np

import invweib as iw


def main(size: int) -> None:
    """Fit a small sample and a large one, compare models, and run a study."""
    pigs = iw.datasets.load("guinea_pigs")
    print(iw.fit(pigs, "moeiw"), end="\n\n")

    truth = iw.moeiw(0.6, 3, 2.3)
    started = time.perf_counter()
    x = truth.rvs(size, random_state=np.random.default_rng(1))
    drawn = time.perf_counter()
    fit = iw.fit(x, "moeiw")
    fitted = time.perf_counter()
    print(fit)
    print(f"drew {size:,} values of {truth} in {drawn - started:.3f} s", end="")
    print(f" and fitted them in {fitted - drawn:.3f} s")
    iw.show_config()

    print(f"\n{iw.compare(pigs)}\n")

    started = time.perf_counter()
    print(iw.simulate(truth, 100, min(10_000, size // 100), rng=1))
    print(f"the study took {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
