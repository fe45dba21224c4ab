"""Rerun three papers' Monte Carlo studies, and add one. Usage: python studies.py [replicates].

A paper's study is run twice on the same samples: by a local search from the true values, and by
the global search. The two differ because these likelihoods often have a second, higher peak or a
limit. Nader et al. (2021) have no simulation. For a table in LaTeX, call `to_latex` on a result.
"""

import sys

from scipy import stats

import invweib as iw

# Each paper's model, true values and sample sizes.
PAPERS = {
    "Okasha et al. (2017)": (
        iw.moeiw,
        [{"alpha": 0.5, "beta": 0.7, "theta": theta} for theta in (0.8, 1)],
        [30, 70, 100, 150],
    ),
    "Salem (2019)": (
        iw.mogiw,
        [
            {"alpha": 0.5, "beta": beta, "lam": lam, "theta": theta}
            for beta, theta, lam in [(1, 0.5, 2), (1, 1, 1.5), (3, 1, 1.5), (3, 3, 2)]
        ],
        [25, 40, 100, 200, 400, 1000],
    ),
    "Khan and King (2016)": (
        iw.ngiw,
        [{"alpha": 1, "eta": 2, "theta": 2, "beta": 0.5}],
        [100, 200, 300, 400, 500],
    ),
}


def rerun_papers(replicates: int) -> None:
    """Print both tables of each paper."""
    for paper, (model, values, sizes) in PAPERS.items():
        truths = [model(**each) for each in values]
        # Salem's alpha and lam cannot be told apart, so lam is held at its true value.
        fixed = [{"lam": each["lam"]} if "lam" in each else None for each in values]
        for search, start in [("from the true values", values), ("global search", None)]:
            studies = iw.simulate(truths, sizes, replicates, fixed=fixed, start=start, rng=1)
            print(f"{paper}, {search}\n{studies}\n")


def progressive_study(replicates: int) -> None:
    """Set maximum likelihood against Bayes, where a survivor is withdrawn at every failure."""
    studies = iw.simulate(
        iw.moeiw(0.5, 0.7, 0.8),
        [30, 60],
        replicates,
        method=["mle", "bayes"],
        priors=dict.fromkeys(["alpha", "beta", "theta"], stats.gamma(2, scale=0.5)),
        censoring=lambda n: ("progressive", [1] * (n // 2)),
        targets={"R(1)": ("sf", 1.0), "h(1)": ("hazard", 1.0)},
        rng=1,
    )
    print(f"A progressive test\n{studies}")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    rerun_papers(count)
    progressive_study(count)
