"""Studies of several truths and estimators, with targets, intervals and tables."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import TYPICAL
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import invweib as iw

TRUTH = iw.inverse_weibull(1, 2)
PRIORS = {"alpha": stats.gamma(2), "beta": stats.gamma(2)}
TARGETS = {"R(1)": ("sf", 1.0), "h(1)": ("hazard", 1.0), "B10": ("ppf", 0.1)}


def distance(method, u):
    i = np.arange(1, u.size + 1)
    if method == "cvm":
        return np.square(u - (2 * i - 1) / (2 * u.size)).sum()
    return -np.mean((2 * i - 1) * (np.log(u) + np.log1p(-u[::-1]))) - u.size


@pytest.mark.parametrize("method", ["cvm", "ad"])
def test_minimum_distances(name, method):
    model = iw.models[name]
    x = np.sort(model.rvs(*TYPICAL[name], size=60, random_state=0))
    fit = iw.fit(x, name, method=method)
    free = [key for key in fit.params if key not in fit.fixed]

    def loss(values):
        with np.errstate(all="ignore"):
            found = distance(
                method, model.cdf(x, **fit.fixed, **dict(zip(free, values, strict=True)))
            )
        is_supported = "b" not in free or values[-1] >= x[-1]
        return found if found == found and is_supported else 1e9

    truth = dict(zip(fit.params, (*TYPICAL[name], 1), strict=False))
    starts = [[each[key] for key in free] for each in (fit.params, truth)]
    with np.errstate(all="ignore"):
        best = min(
            optimize.minimize(loss, s, method="Nelder-Mead", options={"maxfev": 150}).fun
            for s in starts
        )
    assert loss(starts[0]) <= best + (1e-2 if fit.status == "limit" else 1e-8)
    assert iw.fit_many([x], name, method=method).loglik[0] == pytest.approx(fit.loglik, abs=1e-6)


def test_equal_values_have_no_minimum_distance():
    assert "single lifetime" in iw.fit_many([[2, 2, 2]], "weibull", method="ad").reasons[0]


def test_every_method_and_truth_sees_common_samples():
    truths, methods = [TRUTH, iw.inverse_weibull(3, 1)], ["mle", "ad", "bayes"]
    options = {"priors": PRIORS, "targets": TARGETS, "rng": 0, "draws": 100}
    studies = iw.simulate(truths, [10, 20], 6, method=methods, **options)
    assert list(studies) == [(i, method) for i in (0, 1) for method in methods]
    for method in ("mle", "ad"):
        alone = iw.simulate(truths[1], 20, 6, method=method, rng=0)
        assert_array_equal(studies[1, method].estimates[20]["beta"], alone.estimates[20]["beta"])
        assert_allclose(studies[0, method].estimates[20]["beta"], 2 * alone.estimates[20]["beta"])
    frame = studies.to_pandas()
    assert frame.loc[(1, "bayes", 20, "R(1)"), "truth"] == truths[1].sf(1.0)
    with iw.set_threads(1), ThreadPoolExecutor(3) as pool:
        assert frame.equals(
            iw.simulate(truths, [10, 20], 6, method=methods, executor=pool, **options).to_pandas()
        )
    assert "dist 1 is inverse_weibull(3, 1)" in str(studies)


@pytest.mark.parametrize("interval", ["log-wald", "wald", "profile"])
@pytest.mark.parametrize("truth", [TRUTH, iw.rtfiw(1, 1.5, 3)])
def test_a_replicates_intervals_are_its_fits(truth, interval):
    study = iw.simulate(truth, 40, 1, interval=interval, targets=TARGETS, level=0.9, rng=2)
    fit = iw.fit(iw.draw(truth, 40, rng=2), truth.dist)
    widths = {name: np.ptp(ends) for name, ends in fit.confint(0.9, interval).items()}
    for name, target in TARGETS.items():
        value, *ends = fit.predict(*target, level=0.9, method=interval.removeprefix("log-"))
        widths[name] = np.ptp(ends)
        assert study.estimates[40][name][0] == pytest.approx(value)
    assert_allclose([row["width"] for row in study.rows], list(widths.values()), rtol=1e-5)


def test_coverage_of_targets_and_of_the_bootstrap():
    study = iw.simulate(TRUTH, 200, 2000, targets=TARGETS | {"mean": "mean"}, rng=0)
    assert_allclose([row["coverage"] for row in study.rows], 0.95, atol=0.02)
    study = iw.simulate(
        TRUTH,
        40,
        100,
        method="cvm",
        interval="bootstrap",
        draws=99,
        targets={"R": ("sf", 1)},
        rng=0,
    )
    assert all(row["intervals"] == 100 and 0.88 <= row["coverage"] < 1 for row in study.rows)
    assert "bootstrap intervals" in str(study)


def test_bayes_estimates_under_a_conjugate_prior():
    options = {"censoring": ("progressive", [1] * 8), "rng": 0, "loss": ("entropy", 1)}
    options |= {"method": ["mle", "bayes"], "priors": {"scale": stats.invgamma(3, scale=4)}}
    studies = iw.simulate(iw.expon(scale=2), 16, 30, **options)
    totals = 8 * studies["mle"].estimates[16]["scale"]
    assert_allclose(studies["bayes"].estimates[16]["scale"], (4 + totals) / 11, rtol=0.04)
    study = iw.simulate(TRUTH, 8, 4, method="bayes", priors=PRIORS, targets={"mean": "mean"}, rng=0)
    assert "expectation for mean is infinite" in study.notes[-1]


def test_a_restated_truth_is_noted():
    assert not iw.simulate(TRUTH, 20, 2).notes
    study = iw.simulate(iw.giw(2, 3, 0.5), 20, 2)
    assert "restated as giw(alpha=1.5874, beta=3, lam=1)" in str(study)
    study = iw.simulate(stats.gamma(2), 20, 2, model="weibull", targets={"median": ("ppf", 0.5)})
    assert "is no weibull_min" in study.notes[0]
    assert study.truth["median"] == pytest.approx(stats.gamma(2).median())


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "bayes"}, "needs priors"),
        ({"priors": PRIORS}, "for that method alone"),
        ({"method": ["mle", "mel"]}, "unknown method"),
        ({"method": []}, "at least one"),
        ({"interval": "hpd"}, "unknown interval"),
        ({"targets": {"beta": ("sf", 1)}}, "name of a parameter"),
        ({"targets": {"R": ("sf", [1, 2])}}, "one point"),
        ({"targets": {"R": "sf"}}, "needs `at`"),
        ({"fixed": [{"beta": 2}, None]}, "2 dicts, and there are 1"),
        ({"method": ["mle", "cvm"], "censoring": 1.0}, "complete data"),
    ],
)
def test_bad_arguments(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        iw.simulate(TRUTH, 10, 2, **options)


@pytest.fixture(scope="module")
def tables():
    truths = [iw.moeiw(0.5, 0.7, theta) for theta in (0.8, 1e-3)]
    studies = iw.simulate(
        truths,
        [10, 30, 70],
        20,
        method=["mle", "mps", "ad"],
        targets={"R_1 & 5%": ("sf", 1)},
        rng=0,
    )
    ranked = iw.compare(iw.datasets.load("guinea_pigs"))
    return [
        studies.to_latex(label="all"),
        studies[0, "mle"].to_latex(
            r"Estimates of $\theta$", statistics=["mse", "mse_mcse", "median"]
        ),
        ranked.to_latex(),
        ranked.to_latex(estimates=True, gof=True),
    ]


def test_latex_holds_every_row_and_escapes_its_text(tables):
    assert tables[0].count(r"$\beta$ &") == tables[0].count(r"R\_1 \& 5\% &") >= 18
    assert tables[0].count(r"\label{all}") == 1 and r"\caption{Estimates of $\theta$}" in tables[1]
    assert "$-389.709$" in tables[2] and not re.search(r"\de[+-]\d|nan", tables[0])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_compiles_and_fits_the_page(tables, tmp_path):
    body = "\n\\clearpage\n".join(tables)
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert not re.findall("(?:Overfull|Float too large).*", log)
