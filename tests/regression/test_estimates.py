"""Regressions agree with R's survreg, with the distribution functions, and with plain fits."""

import json
from pathlib import Path

import lifelines.datasets
import numpy as np
import pandas as pd
import pytest
from cases import BOUNDED, TYPICAL
from numpy.testing import assert_allclose
from oracle import NAMES
from scipy import optimize, stats

import invweib as iw

# From survival 3.5-3; the inverse Weibull is its Weibull on 1 / T. MOEIW's is from a dense profile.
SURVREG = json.loads((Path(__file__).parents[1] / "data" / "regressions.json").read_text())
UNBOUNDED = [name for name in NAMES if name not in BOUNDED]


def table_of(case):
    if case == "lung":
        frame = lifelines.datasets.load_lung().rename(columns={"ph.ecog": "ecog"})
        frame = frame.dropna(subset="ecog").assign(sex=frame["sex"].map({1: "male", 2: "female"}))
        return frame.assign(lower=frame["time"], upper=frame["time"].where(frame["status"] == 1))
    if case == "rossi":
        frame = lifelines.datasets.load_rossi()
        return frame.assign(lower=frame["week"], upper=frame["week"].where(frame["arrest"] == 1))
    if case == "diabetes":
        return lifelines.datasets.load_diabetes().rename(
            columns={"left": "lower", "right": "upper"}
        )
    return pd.DataFrame(SURVREG[case]["columns"])


def published(case, model, **options):
    frame, known = table_of(case), SURVREG[case]
    upper = frame["upper"].astype(float).fillna(np.inf)
    sample = iw.Sample.from_intervals(frame["lower"], upper, weights=frame.get("count"))
    return iw.regress(sample, model, frame, **{k: known[k] for k in ("formula", "shape")} | options)


def errors(fit):
    return [fit.se[term] for term in fit.coef]


@pytest.mark.parametrize("case", SURVREG)
def test_survreg(case):
    known = SURVREG[case]
    for model, theirs in known["fits"].items():
        fit = published(case, model)
        assert fit.loglik == pytest.approx(theirs["loglik"], abs=1e-8)
        assert_allclose(list(fit.coef.values()), theirs["coef"], rtol=1e-6)
        assert_allclose(errors(fit), theirs["se"], rtol=1e-5)
    fit, b10 = published(case, "inverse_weibull"), known["b10"]
    found = fit.predict("ppf", 0.1, rows=table_of(case).iloc[b10["rows"]])
    assert_allclose(found.value, b10["value"], rtol=1e-6)
    assert_allclose(np.log(found.high / found.value) / stats.norm.isf(0.025), b10["log_se"], 1e-5)
    test = iw.lr_test(published(case, "inverse_weibull", formula="1"), fit)
    assert test.statistic == pytest.approx(2 * (fit.loglik - known["null"]), abs=1e-7)
    assert test.df == len(fit.coef) - 1


@pytest.mark.parametrize("case", SURVREG)
def test_moeiw_finds_the_higher_peak_or_its_limit(case):
    fit = published(case, "moeiw")
    assert fit.loglik == pytest.approx(SURVREG[case]["moeiw"], abs=1e-5)
    assert fit.status == ("limit" if case == "ifluid" else "converged")
    assert case != "ifluid" or "log-logistic" in fit.limit


def test_errors_by_cluster():
    fit = published("kidney", "inverse_weibull", cluster="id")
    assert_allclose(errors(fit), SURVREG["kidney"]["cluster_se"], rtol=1e-5)
    alone = published("kidney", "weibull", cluster=np.arange(76))
    assert_allclose(errors(alone), errors(published("kidney", "weibull", robust=True)))
    assert "by cluster" in str(fit)
    with pytest.warns(UserWarning, match="ignores robust"):
        fit.confint(method="profile")


def test_arrhenius_is_in_electronvolts():
    fit = published("imotor", "weibull", formula="arrhenius(temp)")
    assert fit.coef["arrhenius(temp)"] == pytest.approx(
        SURVREG["imotor"]["fits"]["weibull"]["coef"][1]
    )


def mixed(name, n=120, truncated=False):
    """Rows of every kind, with weights and an offset."""
    rng = np.random.default_rng(NAMES.index(name))
    x, offset = np.c_[rng.normal(size=n), rng.random(n) < 0.5], rng.normal(0, 0.2, n)
    scale = np.exp(2 + x @ [0.5, -0.7] + offset)
    truth = iw.models[name](*TYPICAL[name], scale=scale)
    times = truth.ppf(rng.uniform(0.1 * truncated, 1, n))
    end = truth.ppf(rng.uniform(0.6, 1, n))
    lower, upper = np.minimum(times, end), np.where(times > end, np.inf, times)
    lower[:12], upper[:12], lower[12:16] = 0.8 * lower[:12], 1.3 * upper[:12], 0
    entry = truth.ppf(0.1) if truncated else np.zeros(n)
    data = {"lower": np.maximum(lower, entry), "upper": upper, "entry": entry}
    return data | {"weights": rng.integers(1, 3, n)}, x, offset, truth


def row_logliks(dist, lower, upper, entry, weights):
    with np.errstate(all="ignore"):
        inside = np.log(dist.sf(lower) - dist.sf(upper))
        return np.where(lower == upper, dist.logpdf(lower), inside) - dist.logsf(entry)


def loglik_of(fit, data, x, offset):
    """Return each row's, as a function of the free parameters, from the distribution functions."""

    def rows(free):
        p = {**dict(zip([n for n in fit.se if n not in fit.fixed], free, strict=True)), **fit.fixed}
        own = {name: p[name] for name in fit.params}
        scale = own.pop("scale", 1) * np.exp(p["Intercept"] + x @ [p["x0"], p["x1"]] + offset)
        if fit.shape_coef:
            own[fit._family.shape] *= np.exp(p["shape:x0"] * x[:, 1])
        return row_logliks(fit.model(**own, scale=scale), **data)

    return rows


@pytest.mark.parametrize("name", UNBOUNDED)
def test_every_model_peaks_where_its_distribution_functions_do(name):
    variant = NAMES.index(name) % 3  # Each form and exponent meets each of these in some model.
    data, x, offset, truth = mixed(name, truncated=variant == 1)
    has_shape = variant == 2 and iw.models[name]._family.named(1)
    fit = iw.regress(data, name, x, offset=offset, shape=x[:, 1] if has_shape else None)
    weights = data["weights"]
    assert fit.loglik >= weights @ row_logliks(truth, **data)
    reached = weights @ row_logliks(fit.dist(), **data)
    if fit.status == "limit":
        assert (
            fit.loglik - (np.inf if "nearest" in str(fit.notes) else 0.05)
            < reached
            < fit.loglik + 1e-6
        )
        return
    assert reached == pytest.approx(fit.loglik, abs=1e-8)
    values = {**fit.coef, **{f"shape:{k}": v for k, v in fit.shape_coef.items()}, **fit.params}
    free = [n for n in fit.se if n not in fit.fixed]
    regular = [i for i, n in enumerate(free) if np.isfinite(fit.se[n])]
    at, rows = np.array([values[n] for n in free]), loglik_of(fit, data, x, offset)
    cov = np.asarray(fit.cov)[np.ix_(*[np.isfinite(list(fit.se.values()))] * 2)]
    # Along the axes of the covariance, the slope is 0 and the information is the identity.
    axes = np.eye(at.size)[:, regular] @ np.linalg.cholesky(cov)
    step = (
        1e-3
        / max(
            1,
            np.max(
                np.abs(axes / at[:, None])[-len(fit.params) :],
                where=axes[-len(fit.params) :] != 0,
                initial=0,
            ),
        )
        ** 0.5
    )
    for a in step * axes.T:
        assert abs(weights @ (rows(at + a / 30) - rows(at - a / 30))) < 1e-3 * step / 15
        curvatures = [
            weights @ (rows(at + a + b) - rows(at + a - b) - rows(at - a + b) + rows(at - a - b))
            for b in step * axes.T
        ]
        expected = [-4 * step**2 * np.array_equal(a, b) for b in step * axes.T]
        assert_allclose(curvatures, expected, atol=4e-2 * step**2)


def three_groups(seed, has_idle_group):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(20, 120))
    group, x = np.arange(n) % 3, rng.normal(size=n)
    times = np.exp(0.3 * x) * rng.weibull(2, n)
    failed = (rng.random(n) < 0.8) & ~(has_idle_group & (group == 2))
    return times, failed, {"x": x, "a": 1.0 * (group == 1), "b": 1.0 * (group == 2)}


# At the best coefficients of the first two seeds, a better law exists. From there the likelihood
# of the first rises only into the spike, and that of the second to Pareto's law.
@pytest.mark.parametrize("seed", [1005, 1173, 0, 1])
@pytest.mark.parametrize("has_idle_group", [False, True])
@pytest.mark.parametrize("name", ["ngiw", "miw", "exponentiated_frechet"])
def test_no_coefficient_can_gain_and_one_without_failures_runs_off(name, has_idle_group, seed):
    times, failed, columns = three_groups(seed, has_idle_group)
    fit = iw.regress(iw.Sample(times, event=failed), name, columns)
    assert ("b -> +inf" in (fit.limit or "")) == has_idle_group == np.isnan(fit.se["b"])
    dist = fit.dist()
    for shift in (step * column for column in columns.values() for step in (-1e-3, 1e-3)):
        moved = times * np.exp(-shift)
        loglik = np.where(failed, dist.logpdf(moved) - shift, dist.logsf(moved)).sum()
        assert loglik < fit.loglik + 1e-6


def test_an_outlier_does_not_move_the_log_logistic_limit():
    rng = np.random.default_rng(6)
    x = rng.normal(size=60)
    times = np.exp(0.3 * x + rng.logistic(size=60) / 8 - 7 * (np.arange(60) == 0))
    for covariates in (x, np.empty((60, 0))):
        full, limit = (iw.regress(times, name, covariates) for name in ("moeiw", "fisk"))
        assert full.loglik == pytest.approx(limit.loglik, abs=1e-5)


# Each model, with those that it contains or tends to.
WITHIN = {
    "moeiw": ["inverse_weibull", "fisk"],
    "exponentiated_frechet": ["inverse_weibull", "gie", "gir", "weibull_min"],
    "mir": ["inverse_exponential", "inverse_rayleigh"],
    "ngir": ["mir", "gie", "gir"],
    "ngiw": ["ngir", "miw", "exponentiated_frechet"],
    "teir": ["inverse_rayleigh"],
}


@pytest.mark.parametrize("truth", ["weibull_min", "lognorm"])
def test_no_model_is_below_one_within_it(truth):
    data, x, offset, _ = mixed(truth, 50)
    names = {name for model, inner in WITHIN.items() for name in (model, *inner)}
    found = {name: iw.regress(data, name, x, offset=offset).loglik for name in names}
    for model, inner in WITHIN.items():
        assert found[model] > max(found[name] for name in inner) - 1e-4, model


def test_the_sandwich_is_made_of_each_rows_score():
    data, x, offset, _ = mixed("fisk", truncated=True)
    plain, robust = (iw.regress(data, "fisk", x, offset=offset, robust=r) for r in (False, True))
    at, rows = (
        np.array([*plain.coef.values(), plain.params["c"]]),
        loglik_of(plain, data, x, offset),
    )
    scores = np.array([rows(at + h) - rows(at - h) for h in 1e-6 * np.eye(4)]) / 2e-6
    bread = np.asarray(plain.cov)[:4, :4]
    expected = bread @ (scores * data["weights"]) @ scores.T @ bread
    assert_allclose(np.asarray(robust.cov)[:4, :4], expected, rtol=1e-5)


@pytest.mark.parametrize("name", UNBOUNDED)
def test_with_no_covariates_it_is_a_fit(name):
    x = iw.datasets.load("precipitation")
    sample = iw.Sample(x.clip(max=3), event=x < 3)
    family = iw.models[name]._family
    held = None if family.has_scale and name != "frechet" else {"Intercept": 0}
    fit, regression = iw.fit(sample, name), iw.regress(sample, name, None, fixed=held)
    assert regression.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert (regression.status, regression.k) == (fit.status, fit.k)


@pytest.mark.parametrize("name", ["inverse_weibull", "lognorm", "lw"])
def test_a_factor_on_both_predictors_is_separate_fits(name):
    parts = [iw.datasets.load(each) for each in ("precipitation", "guinea_pigs")]
    group = {"g": np.repeat(["a", "b"], list(map(len, parts)))}
    fit = iw.regress(np.concatenate(parts), name, group, formula="g", shape="g")
    apart = [iw.fit(part, name) for part in parts]
    assert fit.loglik == pytest.approx(sum(each.loglik for each in apart), abs=1e-8)
    for level, each, at in zip("ab", apart, (1.5, 100), strict=True):
        for quantity, method in [("sf", "wald"), ("hazard", "wald"), ("cdf", "profile")]:
            ours = fit.predict(quantity, at, rows={"g": [level]}, method=method)
            theirs = each.predict(quantity, at, method=method)
            assert_allclose(
                np.r_[ours.value, ours.low, ours.high],
                [theirs.value, theirs.low, theirs.high],
                1e-4,
            )


@pytest.mark.parametrize("name", ["inverse_weibull", "moeiw", "gie"])
def test_units_and_origins_do_not_matter(name):
    data, x, offset, _ = mixed(name)
    fit = iw.regress(data, name, x, offset=offset)
    data |= {key: data[key] * 1e9 for key in ("lower", "upper", "entry")}
    other = iw.regress(data, name, x * [1e6, 1e-12] + [2e9, 0], offset=offset)
    exact = data["weights"] @ (data["lower"] == data["upper"])
    assert other.loglik + exact * np.log(1e9) == pytest.approx(fit.loglik, abs=1e-6)
    for found in ("coef", "se"):
        slopes = [[getattr(each, found)[term] for term in ("x0", "x1")] for each in (fit, other)]
        assert_allclose(np.multiply(slopes[1], [1e6, 1e-12]), slopes[0], rtol=1e-4)


def test_a_fixed_term_is_an_offset_and_a_start_is_local():
    data, x, _, _ = mixed("moeiw")
    held = iw.regress(data, "moeiw", x, fixed={"x1": -0.5})
    moved = iw.regress(data, "moeiw", x[:, :1], offset=-0.5 * x[:, 1])
    assert (held.loglik, held.k) == (pytest.approx(moved.loglik, abs=1e-7), moved.k)
    lower = published("kidney", "moeiw", start={"theta": 1e-30})
    assert lower.loglik == pytest.approx(-332.7026279, abs=1e-5)
    for optimizer in ("bfgs", "trust-krylov"):
        fit = published("kidney", "weibull", start={"c": 2}, optimizer=optimizer)
        assert fit.loglik == pytest.approx(SURVREG["kidney"]["fits"]["weibull"]["loglik"], abs=1e-8)


def test_a_profile_interval_ends_where_an_independent_fit_drops():
    frame, fit = table_of("imotor"), published("imotor", "lognorm", formula="arrhenius(temp)")
    x, logs, failed = iw.arrhenius(frame["temp"]), np.log(frame["lower"]), frame["upper"].notna()

    def loss(p, slope):
        law = stats.norm(p[0] + slope * (x - x.mean()), np.exp(p[1]))
        return -np.where(failed, law.logpdf(logs) - logs, law.logsf(logs)).sum()

    for end in fit.confint(method="profile")["arrhenius(temp)"]:
        drop = fit.loglik + optimize.minimize(loss, [8, 0], (end,)).fun
        assert drop == pytest.approx(stats.chi2.isf(0.05, 1) / 2, abs=1e-5)
    ends = fit.confint(method="bootstrap", replicates=39, rng=0)["arrhenius(temp)"]
    assert_allclose(ends, fit.confint()["arrhenius(temp)"], rtol=0.25)


@pytest.mark.parametrize("name", ["weibull_min", "moeiw"])
def test_many_rows_give_what_their_weights_do(name):
    data, x, offset, _ = mixed(name, 400)
    weights = data["weights"] * 250
    few = iw.regress(data | {"weights": weights}, name, x, offset=offset, robust=True)
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(400), weights))
    long = {key: data[key][rows] for key in ("lower", "upper")}
    many = iw.regress(long, name, x[rows], offset=offset[rows], robust=True)
    assert many.loglik == pytest.approx(few.loglik, abs=1e-5)
    assert_allclose(many.coef["x0"], few.coef["x0"], rtol=1e-7)
    assert_allclose(errors(many)[1:], errors(few)[1:], rtol=1e-5)
    with iw.set_threads(1):
        columns = np.asfortranarray(x[rows])
        assert iw.regress(long, name, columns, offset=offset[rows], robust=True).coef == many.coef


def test_a_rare_level_that_a_subsample_would_miss():
    rng = np.random.default_rng(0)
    times, rare = rng.exponential(size=60_000), np.arange(60_000) < 3
    fit = iw.regress(times, "expon", {"rare": rare})
    assert fit.time_ratios["rare"] == pytest.approx(times[:3].mean() / times[3:].mean(), rel=1e-7)
    assert fit.se["rare"] == pytest.approx(np.sqrt(1 / 3 + 1 / 59_997), rel=1e-5)


def test_a_pareto_limit():
    rng = np.random.default_rng(1)
    x = np.repeat([0.0, 1.0], 40)
    times = np.exp(x + rng.exponential(0.5, 80))
    fit = iw.regress(times, "exponentiated_frechet", x)
    excess = np.log(times).reshape(2, 40) - np.log(times).reshape(2, 40).min(axis=1, keepdims=True)
    assert fit.status == "limit" and "Pareto" in fit.limit
    assert fit.loglik == pytest.approx(
        -80 * (np.log(excess.mean()) + 1) - np.log(times).sum(), abs=1e-3
    )


@pytest.mark.parametrize(("model", "shared"), [("moeiw", ("beta", "theta")), ("weibull", "c")])
def test_two_samples_that_differ_in_scale_are_a_regression(model, shared):
    strength, stress = 2 * iw.datasets.load("guinea_pigs")[::2], iw.datasets.load("guinea_pigs")
    joint = iw.fit_stress_strength(strength, stress, model, shared=shared)
    fit = iw.regress(np.r_[strength, stress], model, np.repeat([0, 1], [36, 72]))
    assert joint.loglik == pytest.approx(fit.loglik, abs=1e-8)
    assert joint.stress.median() / joint.strength.median() == pytest.approx(
        fit.time_ratios["x0"], 1e-5
    )
