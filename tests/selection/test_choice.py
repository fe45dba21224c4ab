"""`compare` and `lr_test`."""

import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")
AIR = iw.datasets.load("air_conditioning")


@pytest.fixture(scope="module")
def ranked():
    return iw.compare(PIGS)


def test_the_default_list_has_each_family_once(ranked):
    assert set(iw.models) - set(ranked) == {"giw", "mogiw", "mofr", "invweibull", "mie"}
    for name in ("weibull_min", "fisk", "lognorm", "expon"):
        assert ranked[name].model is getattr(iw, name)
    assert [fit.aic for fit in ranked.values()] == sorted(fit.aic for fit in ranked.values())
    assert ranked.best is ranked["MORTFIW"] is ranked[iw.mortfiw]
    with pytest.raises(KeyError, match="Did you mean 'moeiw'"):
        ranked["moeiv"]


def test_okasha_table_9(ranked):
    printed = {
        "moeiw": [779.4, 785.4, 785.7, 792.2, 788.1],
        "inverse_weibull": [791.2, 795.2, 795.46, 799.85, 797.1],
        "frechet": [1026.5, 1028.5, 1028.6, 1030.8, 1029],
        "inverse_rayleigh": [813.47, 815.47, 815.52, 817.75, 816.3],
        "inverse_exponential": [805.343, 807.34, 807.4, 809.62, 808.2],
    }
    for name, row in printed.items():
        fit = ranked[name]
        last_digits = [10.0 ** -len(str(value).partition(".")[2]) for value in row]
        found = np.array([-2 * fit.loglik, fit.aic, fit.aicc, fit.bic, fit.hqic])
        assert np.all(abs(found - row) < 1.5 * np.array(last_digits))


def test_criteria_and_the_frame():
    pytest.importorskip("pandas")
    models = ["mortfiw", "lw", "LW"]
    assert iw.compare(PIGS, models).best.model is iw.mortfiw
    frame = iw.compare(PIGS, models, criterion="BIC").to_pandas()
    assert list(frame.index) == ["lw", "mortfiw"]
    assert_allclose(frame["delta"], frame["bic"] - frame["bic"].min())
    assert frame["weight"].sum() == pytest.approx(1)


def test_failures_are_rows_and_everything_pickles():
    result = iw.compare([4, 4, 4], ["moeiw", "inverse_rayleigh", stats.lognorm, stats.expon])
    assert (list(result), list(result.failures)) == (
        ["inverse_rayleigh", "expon"],
        ["moeiw", "lognorm"],
    )
    assert "moeiw, lognorm failed: no finite estimate" in str(result)
    assert "failed" in result._repr_html_()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    with pytest.raises(KeyError, match="could not be fitted"):
        result["moeiw"]
    with pytest.raises(iw.FitError, match="no model"):
        iw.compare([4, 4], "moeiw").best  # noqa: B018


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"models": []}, ValueError, "empty"),
        ({"models": ["wiebull"]}, ValueError, "unknown model"),
        ({"models": [stats.lognorm(1)]}, TypeError, "unfrozen"),
        ({"models": [stats.poisson]}, TypeError, "a model is"),
        ({"criterion": "dic"}, ValueError, "unknown criterion"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        iw.compare(PIGS, **arguments)


@pytest.mark.parametrize(
    ("name", "k", "status"),
    [
        ("weibull_min", 2, "converged"),
        ("gamma", 2, "converged"),
        ("expon", 1, "converged"),
        ("exponweib", 3, "converged"),
        ("genpareto", 2, "converged"),
        ("norm", 2, "converged"),
        ("laplace", 2, "converged"),
        ("uniform", 1, "boundary"),
        ("lomax", 2, "limit"),
    ],
)
def test_scipy_distributions_match_their_own_fit(name, k, status):
    dist = getattr(stats, name)
    fit = iw.compare(PIGS, [dist])[name]
    own = dist.fit(PIGS, **({} if "loc" in fit.params else {"floc": 0}))
    assert (fit.k, fit.status) == (k, status)
    assert fit.loglik == pytest.approx(dist.logpdf(PIGS, *own).sum(), abs=1e-5)
    assert fit.gof().ks == pytest.approx(stats.kstest(PIGS, fit.dist.cdf).statistic)


@pytest.mark.parametrize("unit", [1, 1e-100, 1e100])
def test_lognormal_estimates_and_errors_in_closed_form(unit):
    fit = iw.compare(PIGS * unit, [stats.lognorm]).best
    s, scale = np.log(PIGS).std(), unit * np.exp(np.log(PIGS).mean())
    assert fit.params == pytest.approx({"s": s, "scale": scale}, rel=1e-8, abs=0)
    assert fit.se == pytest.approx({"s": s / 12, "scale": scale * s / 72**0.5}, rel=1e-5, abs=0)


def test_a_scipy_entry_has_the_intervals_of_a_fit():
    result = iw.compare(PIGS, [stats.fisk, "lw", stats.invweibull, "invweibull"])
    theirs, ours = result["fisk"], result["lw"]
    for function, at in [("sf", [30, 200]), ("hazard", [30, 200]), ("ppf", [0.1, 0.9])]:
        assert_allclose(theirs.band(function, at), ours.band(function, at), rtol=1e-5)
    profiles = theirs.confint(method="profile")["c"], ours.confint(method="profile")["alpha"]
    assert_allclose(*profiles, rtol=1e-5)
    assert result["scipy.stats.invweibull"].params == result["invweibull"].params


@pytest.mark.parametrize("model", [stats.weibull_min, stats.gamma], ids=lambda model: model.name)
def test_scipy_distributions_on_censored_truncated_weighted_rows(model):
    x, seen, weights = np.minimum(PIGS, 150), PIGS < 150, 1 + np.arange(72) % 3
    fit = iw.compare(iw.Sample(x, event=seen, entry=10, weights=weights), [model]).best

    def loss(params):
        dist = model(params[0], scale=params[1])
        return -weights @ (np.where(seen, dist.logpdf(x), dist.logsf(x)) - dist.logsf(10))

    best = optimize.minimize(loss, [1.5, 100], method="nelder-mead", tol=1e-6)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)


def test_sketches_and_dask_arrays():
    x = np.random.default_rng(1).weibull(2, 50_000)
    models = ["gie", "ik", stats.weibull_min, stats.gamma]
    expected = iw.compare(x, models)
    assert expected.best.loglik == pytest.approx(expected.best.dist.logpdf(x).sum(), rel=1e-12)
    array = pytest.importorskip("dask.array").from_array(x, chunks=20_000)
    for data in (iw.Sketch().update(x), array):
        found = iw.compare(data, models)
        assert list(found) == list(expected)
        assert_allclose([f.aic for f in found.values()], [f.aic for f in expected.values()], 1e-11)
        assert iw.lr_test(iw.fit(data, "inverse_exponential"), found["gie"]).df == 1


# The models that each one directly contains.
INSIDE = {
    "inverse_weibull": ["frechet", "inverse_rayleigh", "inverse_exponential"],
    "moeiw": ["inverse_weibull"],
    "rtfiw": ["inverse_weibull"],
    "mortfiw": ["rtfiw", "moeiw"],
    "ngiw": ["ngir", "miw", "exponentiated_frechet"],
    "ngir": ["mir", "gir", "gie"],
    "miw": ["mir", "inverse_weibull"],
    "mir": ["inverse_rayleigh", "inverse_exponential"],
    "exponentiated_frechet": ["inverse_weibull", "gir", "gie"],
    "gir": ["inverse_rayleigh"],
    "gie": ["inverse_exponential"],
    "gik": ["ik"],
    "moeik": ["ik"],
    "teir": ["inverse_rayleigh"],
    "weibull_min": ["expon"],
}


def contains(full, null):
    return any(inner == null or contains(inner, null) for inner in INSIDE.get(full, []))


def test_every_pair_is_nested_or_refused(ranked):
    for (a, null), (b, full) in itertools.permutations(ranked.items(), 2):
        if contains(b, a):
            result = iw.lr_test(null, full)
            assert result.df == full.k - null.k
            assert result.statistic == pytest.approx(2 * (full.loglik - null.loglik), abs=1e-7)
        elif {a, b} == {"lw", "fisk"}:
            with pytest.raises(ValueError, match=r"not nested|same family"):
                iw.lr_test(null, full)
        else:
            with pytest.raises(ValueError, match="swap" if contains(a, b) else "not nested"):
                iw.lr_test(null, full)


@pytest.mark.parametrize(
    ("null", "held", "full", "full_held", "df"),
    [
        ("invweibull", {}, "mofr", {}, 1),
        ("giw", {"alpha": 3}, "mogiw", {}, 1),
        ("mie", {}, "gie", {}, 1),
        ("moeiw", {"theta": 5}, "moeiw", {}, 1),
        ("moeiw", {"theta": 5, "beta": 2}, "mofr", {"alpha": 5}, 1),
        ("moeiw", {"theta": 1}, "exponentiated_frechet", {}, 1),
        ("inverse_weibull", {"alpha": 2500, "beta": 2}, "mofr", {"sigma": 50}, 2),
        ("gik", {"gamma": 1}, "moeik", {}, 1),
        ("lw", {"alpha": 2, "lam": 1}, "lw", {"alpha": 7}, 1),
        ("teir", {"lam": 1}, "gir", {}, 1),
        ("tpl", {"lam": 0}, "tpl", {}, 1),
        ("expon", {"scale": 90}, "weibull_min", {"c": 1}, 1),
        ("expon", {}, "weibull_min", {"scale": 90}, None),
        ("moeiw", {"theta": 5, "beta": 2}, "moeiw", {"theta": 4}, None),
        ("inverse_weibull", {"alpha": 50}, "mofr", {"sigma": 50, "beta": 2}, None),
        ("inverse_weibull", {"alpha": 50}, "mofr", {"sigma": 50}, None),
        ("inverse_exponential", {}, "miw", {"alpha": 5}, None),
        ("lw", {"alpha": 2, "lam": 1}, "lw", {"beta": 0.1}, None),
        ("moeiw", {}, "mofr", {}, None),
    ],
)
def test_nesting_with_fixed_parameters_and_other_names(null, held, full, full_held, df):
    fits = iw.fit(PIGS, null, fixed=held), iw.fit(PIGS, full, fixed=full_held)
    if df is None:
        with pytest.raises(ValueError, match=r"not nested|same family"):
            iw.lr_test(*fits)
    else:
        result = iw.lr_test(*fits)
        assert (result.df, result.pvalue) == (
            df,
            pytest.approx(stats.chi2.sf(result.statistic, df)),
        )


def test_scipy_fits_nest_too():
    fits = iw.compare(PIGS, [stats.expon, stats.weibull_min, stats.lognorm, stats.gamma])
    assert iw.lr_test(fits["expon"], fits["weibull_min"]).df == 1
    assert iw.lr_test(fits["expon"], fits["gamma"]).df == 1
    with pytest.raises(ValueError, match="not nested"):
        iw.lr_test(fits["expon"], fits["lognorm"])


def test_khan_and_king_table_4():
    full = iw.fit(AIR, "ngiw")
    shortfall = 2 * (full.loglik + 151.247)  # their NGIW fit is not quite the maximum
    rows = {"ngir": 11.8914, "mir": 15.6294, "inverse_weibull": 7.7334, "inverse_rayleigh": 128.99}
    for (name, printed), df in zip(rows.items(), [1, 2, 2, 3], strict=True):
        result = iw.lr_test(iw.fit(AIR, name), full)
        assert (result.statistic - shortfall, result.df) == (pytest.approx(printed, abs=0.01), df)


def test_nulls_that_are_not_regular(ranked):
    def run(null, full):
        return iw.lr_test(ranked[null], ranked[full])

    edge = run("inverse_exponential", "mir")
    assert edge.pvalue == pytest.approx(stats.chi2.sf(edge.statistic, 1) / 2)
    assert "theta = 0 is an edge" in str(pickle.loads(pickle.dumps(edge)))
    wider = run("inverse_weibull", "ngiw")
    assert wider.pvalue == pytest.approx(stats.chi2.sf(wider.statistic, [1, 2]).mean())
    assert (run("gie", "ngir").statistic, run("gie", "ngir").pvalue) == (0, 1)
    assert "not identified" in run("inverse_exponential", "miw").notes[0]
    assert "only nominal" in run("inverse_weibull", "rtfiw").notes[0]
    assert "infinite" in run("inverse_rayleigh", "mir").notes[1]
    assert "infinite" in str(iw.lr_test(iw.fit(PIGS, "tpl", fixed={"lam": 1}), ranked["tpl"]))


@pytest.mark.parametrize("full", ["rtfiw", "mir"])
def test_the_level_holds_at_a_bound_and_on_an_edge(full):
    null = "inverse_weibull" if full == "rtfiw" else "inverse_exponential"
    samples = iw.inverse_exponential.rvs(1, size=(600, 400), random_state=8)
    pvalues = np.array([iw.lr_test(iw.fit(x, null), iw.fit(x, full)).pvalue for x in samples])
    assert stats.binomtest(int(np.sum(pvalues < 0.05)), pvalues.size, 0.05).pvalue > 0.01


def test_the_data_and_the_estimator_must_match(ranked):
    distinct, counts = np.unique(PIGS, return_counts=True)
    for same in (PIGS[::-1], iw.Sample(distinct, weights=counts)):
        assert iw.lr_test(iw.fit(same, "frechet"), ranked["moeiw"]).df == 2
    for other in (PIGS[1:], PIGS + 1e-9, iw.Sample(PIGS, event=PIGS < 300), iw.Sample(distinct)):
        with pytest.raises(ValueError, match="same data"):
            iw.lr_test(iw.fit(other, "frechet"), ranked["moeiw"])
    with pytest.raises(ValueError, match="maximum likelihood"):
        iw.lr_test(iw.fit(PIGS, "frechet", method="lse"), ranked["moeiw"])
    with pytest.raises(ValueError, match="only a local maximum"):
        local = iw.fit(PIGS, "moeiw", start={"theta": 1e-10})
        iw.lr_test(iw.fit(PIGS, "moeiw", fixed={"theta": 60}), local)
