"""Rerun three papers' Monte Carlo studies. Usage: python studies.py [replicates].

Each is run twice on the same samples: by a local search from the true values, and by the global
search. The two differ because these likelihoods often have a second, higher peak or a limit.
"""

import sys

import invweib as iw

STUDIES = [
    ("Okasha et al. (2017)", iw.moeiw, {"alpha": 0.5, "beta": 0.7, "theta": 0.8}, [30, 70, 150]),
    (
        "Salem (2019)",
        iw.mogiw,
        {"alpha": 0.5, "beta": 1, "lam": 2, "theta": 0.5},
        [25, 40, 100, 200, 400, 1000],
    ),
    (
        "Khan and King (2016)",
        iw.ngiw,
        {"alpha": 1, "eta": 2, "theta": 2, "beta": 0.5},
        [100, 200, 300, 400, 500],
    ),
]


def main(replicates: int) -> None:
    """Print both tables of each study."""
    for paper, model, truth, sizes in STUDIES:
        # Salem's alpha and lam cannot be told apart, so lam is held at its true value.
        fixed = {"lam": truth["lam"]} if "lam" in truth else None
        for search, start in [("from the true values", truth), ("global search", None)]:
            study = iw.simulate(model(**truth), sizes, replicates, fixed=fixed, start=start, rng=1)
            print(f"{paper}, {search}\n{study}\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
