"""Recompute the data analyses and figures of the four papers behind these models.

Usage: python papers.py FOLDER

The tables are printed, and the figures saved in FOLDER. docs/papers.md says where the results
differ from the printed ones. Most figures of shapes use parameters chosen here.
"""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import invweib as iw
from invweib import plotting


def show(title: str, *results: Any) -> None:
    """Print results under a heading."""
    print(f"\n== {title} ==", *results, sep="\n\n")


def grid(header: Sequence[str], rows: Mapping[Any, Iterable[float]]) -> str:
    """Lay out rows of numbers."""
    lines = [f"{header[0]:21}" + "".join(f"{name:>13}" for name in header[1:])]
    lines += [f"{name!s:21}" + "".join(f"{v:13.6g}" for v in row) for name, row in rows.items()]
    return "\n".join(lines)


def estimates(fits: Mapping[str, iw.Fit]) -> str:
    """List each model's parameters."""
    return "\n".join(
        f"{name:21}" + ", ".join(f"{key} = {value:.6g}" for key, value in fit.params.items())
        for name, fit in fits.items()
    )


def goodness(fits: Mapping[str, iw.Fit]) -> str:
    """Tabulate each model's goodness of fit."""
    names = ["ks", "ks_pvalue", "ad", "cvm", "ad_star", "cvm_star"]
    found = {model: fit.gof() for model, fit in fits.items()}
    rows = {model: [getattr(gof, name) for name in names] for model, gof in found.items()}
    return grid(["model", *names], rows)


def panels(count: int) -> tuple[Any, Any]:
    """Make a figure with a row of panels."""
    margins = {"left": 0.2 / count, "right": 1 - 0.04 / count, "bottom": 0.15, "wspace": 0.28}
    return plt.subplots(1, count, figsize=(4 * count, 3.3), gridspec_kw=margins)


def save(figure: Any, path: Path) -> None:
    """Write a figure, and let it go."""
    figure.savefig(path, dpi=100)
    plt.close(figure)


def shapes(model: Any, settings: list[tuple], functions: list[str], x: Any, path: Path) -> None:
    """Draw some functions of a model at several settings of its parameters."""
    figure, axes = panels(len(functions))
    for ax, function in zip(axes, functions, strict=True):
        for params in settings:
            ax.plot(x, getattr(model, function)(x, *params), label=str(params))
        ax.set(xlabel="x", ylabel=function.replace("_", " "))
    axes[0].legend(title=f"{model.name}({model.shapes})", frameon=False, fontsize="small")
    save(figure, path)


def okasha(folder: Path) -> None:
    """Okasha et al. (2017): MOEIW and the guinea pigs."""
    laws = {theta: iw.moeiw(0.6, 3, theta) for theta in (0.3, 0.8, 1.2, 2.3)}
    rows = {theta: [law.hazard(0.8), law.mean_residual_life(0.8)] for theta, law in laws.items()}
    show("Okasha, Table 1", grid(["theta", "hazard", "MRL"], rows))
    laws = {theta: iw.moeiw(0.5, 4.5, theta) for theta in laws}
    rows = {
        theta: [law.median(), *np.add(law.stats("mvsk"), [0, 0, 0, 3])]
        for theta, law in laws.items()
    }
    header = ["theta", "median", "mean", "variance", "skewness", "kurtosis"]
    show("Okasha, Table 2", grid(header, rows))
    settings = [(0.1, 2.7, theta) for theta in laws]
    functions = ["pdf", "hazard", "mean_residual_life"]
    shapes(iw.moeiw, settings, functions, np.linspace(0.01, 2, 150), folder / "okasha_1-3.png")

    x = iw.datasets.load("guinea_pigs")
    models = ["moeiw", "inverse_weibull", "frechet", "inverse_rayleigh", "inverse_exponential"]
    ranked = iw.compare(x, models)
    fit = ranked["moeiw"]
    show("Okasha, Table 7", iw.describe(x))
    show("Okasha, Tables 8 to 10", estimates(ranked), ranked, goodness(ranked))
    intervals = {
        name: (*ends, *fit.confint(method="profile")[name])
        for name, ends in fit.confint(method="wald").items()
    }
    show(
        "Okasha, covariance and 95% intervals",
        fit,
        grid(["covariance", *fit.params], dict(zip(fit.params, fit.cov, strict=True))),
        grid(["parameter", "Wald low", "high", "profile low", "high"], intervals),
    )
    figure, (left, right) = panels(2)
    ranked.plot(left, function="cdf")
    for each in ranked.values():
        plotting.pp(each, right)
    save(figure, folder / "okasha_4.png")

    figure, axes = plt.subplots(1, 3, figsize=(9, 2.7), layout="constrained")
    plotting.models({name: ranked[name] for name in models[:2]}, axes[0])
    plotting.survival(fit, axes[1])
    plotting.hazard(fit, axes[2])
    for ax in axes:
        ax.set_xlabel("days")
    save(figure, folder / "guinea_pigs.png")


def salem(folder: Path) -> None:
    """Salem (2019): MOGIW, which is MOEIW under other parameters, and least squares."""
    x = iw.datasets.load("guinea_pigs")
    models = ["mogiw", "moeiw", "inverse_weibull", "frechet", "inverse_rayleigh"]
    ranked = iw.compare(x, [*models, "inverse_exponential"])
    show("Salem, Table 3", ranked, goodness(ranked))
    show("Salem, the two estimators", ranked["mogiw"], iw.fit(x, "mogiw", method="lse"))
    settings = [(1, 2, 1, 0.5), (1, 2, 1, 3), (1, 4, 2, 1.5), (1, 1, 0.5, 2)]
    shapes(iw.mogiw, settings, ["pdf", "cdf"], np.linspace(0.01, 4, 200), folder / "salem_1-2.png")


def nader(folder: Path) -> None:
    """Nader et al. (2021): the right-truncated models and their rivals, on three data sets."""
    settings = [(1, 0.5, 0.5, 3), (1, 1.5, 0.5, 3), (1, 1.5, 4, 3), (2, 3, 2, 3)]
    functions = ["pdf", "hazard", "reversed_hazard"]
    shapes(iw.mortfiw, settings, functions, np.linspace(0.5, 2.8, 200), folder / "nader_1-6.png")
    models = ["mortfiw", "rtfiw", "ik", "gik", "moeik", "teir", "lw", "tpl", "mofr"]
    figure, axes = panels(3)
    for name, ax in zip(["precipitation", "repair_times", "vinyl_chloride"], axes, strict=True):
        ranked = iw.compare(iw.datasets.load(name), models)
        show(f"Nader, {name}", estimates(ranked), ranked)
        ranked.plot(ax, top=4).set_title(name.replace("_", " "))
    save(figure, folder / "nader_fits.png")


def khan_and_king(folder: Path) -> None:
    """Khan and King (2016): NGIW and the air conditioning system."""
    settings = [(1, 2, 2, 0.5), (1, 2, 2, 3), (3, 2, 2, 6), (4, 20, 1, 1)]
    shapes(iw.ngiw, settings, ["pdf", "hazard"], np.linspace(0.01, 6, 400), folder / "khan_1.png")
    beta = np.linspace(0.5, 5, 60)
    measures = [
        "median",
        "quartile_deviation_coefficient",
        "bowley_skewness",
        "percentile_kurtosis",
    ]
    figure, axes = panels(4)
    for ax, measure in zip(axes, measures, strict=True):
        ax.plot(beta, getattr(iw.ngiw(3, 2, 2, beta), measure)())
        ax.set(xlabel="beta", ylabel=measure.replace("_", " "))
    save(figure, folder / "khan_2-3.png")
    figure, axes = panels(2)
    for ax, params in zip(axes, settings, strict=False):
        drawn = iw.ngiw.rvs(*params, size=1000, random_state=1)
        truth = iw.fit(
            drawn, "ngiw", fixed=dict(zip(iw.ngiw.shapes.split(", "), params, strict=True))
        )
        plotting.density(truth, ax).set_title(f"1,000 draws of ngiw{params}")
    save(figure, folder / "khan_4.png")

    models = ["ngiw", "ngir", "miw", "mir", "inverse_weibull", "inverse_rayleigh"]
    ranked = iw.compare(iw.datasets.load("air_conditioning"), models)
    fit = ranked["ngiw"]
    tests = {name: iw.lr_test(ranked[name], fit) for name in models[1:]}
    rows = {name: [test.statistic, test.df, test.pvalue] for name, test in tests.items()}
    show("Khan and King, Table 3", estimates(ranked), fit, ranked)
    show("Khan and King, Table 4", grid(["null", "statistic", "df", "p-value"], rows))
    show("Khan and King, Table 5", goodness(ranked))
    figure, axes = panels(2)
    for ax, function in zip(axes, ["pdf", "cdf"], strict=True):
        plotting.models(
            [fit, ranked["miw"], ranked["inverse_weibull"]], ax, function=function, log=False
        )
    save(figure, folder / "khan_5.png")
    figure, axes = panels(3)
    plotting.pp(fit, axes[0])
    plotting.survival(fit, axes[1], log=False)
    plotting.hazard(fit, axes[2], log=False)
    save(figure, folder / "khan_6.png")
    save(plotting.profiles(fit), folder / "khan_7.png")


def main() -> None:
    """Run the four analyses."""
    parser = argparse.ArgumentParser(description="Recompute the four papers' analyses.")
    parser.add_argument("folder", type=Path, help="where to save the figures")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for analysis in (okasha, salem, nader, khan_and_king):
        analysis(folder)


if __name__ == "__main__":
    main()
