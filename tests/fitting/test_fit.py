"""Fits of complete data: the best known maxima, in any unit, and honest refusals."""

import json
from pathlib import Path

import cases
import numpy as np
import oracle
import pytest
from checks import assert_covariance, assert_stationary
from numpy.testing import assert_allclose
from scipy import optimize, stats

import invweib as iw
from invweib._fitting.trust_exact import TRUST_EXACT

# Found by multi-start search and polished in mpmath, independently of this library.
BEST = json.loads((Path(__file__).parents[1] / "data" / "best_fits.json").read_text())
PIGS = iw.datasets.load("guinea_pigs")
RAIN = iw.datasets.load("precipitation")
B = np.array([1.0, 2, 3, 10, 20])


@pytest.mark.parametrize(
    "best",
    [row for row in BEST if row["model"] in oracle.INVERSE_WEIBULLS],
    ids=lambda row: f"{row['dataset']}-{row['model']}",
)
def test_best_known_fits_in_any_unit(best):
    x = iw.datasets.load(best["dataset"])
    for unit in [1] if best["model"] == "frechet" else [1, 1e-9, 3e12]:
        fit = iw.fit(x * unit, best["model"])
        assert fit.status == best["status"]
        tolerance = 0.05 if fit.status == "limit" else 1e-8  # The best known is no supremum.
        assert fit.loglik + x.size * np.log(unit) == pytest.approx(best["loglik"], abs=tolerance)
        assert fit.loglik + x.size * np.log(unit) > best["loglik"] - 1e-8
        assert fit.dist.logpdf(x * unit).sum() == pytest.approx(fit.loglik, abs=tolerance)
        if best["params"] is None:
            assert "Weibull" in fit.limit
        elif unit == 1:
            assert fit.params == pytest.approx(best["params"], rel=1e-6)


@pytest.mark.parametrize(
    "row", [r for r in BEST if r["model"] in oracle.RIVALS], ids=lambda r: r["model"] + r["dataset"]
)
def test_best_known_fits_of_the_rivals(row):
    x = iw.datasets.load(row["dataset"])
    fit = iw.fit(x, row["model"])
    assert fit.status == row["status"]
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-9)
    assert fit.params == pytest.approx(row["params"], rel=1e-8)
    assert_stationary(fit, x)


@pytest.mark.parametrize(
    ("data", "printed"),
    [
        ("precipitation", {"ik": 78.851, "gik": 78.635, "moeik": 76.686, "teir": 84.202}),
        ("repair_times", {"ik": 82.476, "gik": 81.638, "moeik": 79.597, "teir": 116.990}),
        ("vinyl_chloride", {"gik": 111.515, "moeik": 110.948, "teir": 170.788, "lw": 111.891}),
    ],
)
def test_deviances_of_nader_et_al(data, printed):
    found = {name: -2 * iw.fit(iw.datasets.load(data), name).loglik for name in printed}
    assert found == pytest.approx(printed, abs=1e-3)


@pytest.mark.parametrize("optimizer", [None, "bfgs", "nelder-mead"])
def test_a_start_finds_the_local_peak_that_nader_et_al_print(optimizer):
    fit = iw.fit(RAIN, "tpl", start={"lam": 0.4}, optimizer=optimizer)
    assert (-2 * fit.loglik, fit.status) == (pytest.approx(77.307, abs=1e-3), "converged")


def test_covariance_inverts_the_information(name):
    x = iw.models[name].rvs(*cases.TYPICAL[name], size=4000, random_state=1)
    fit = iw.fit(x, name)
    regular = ~np.isnan(list(fit.se.values()))
    _, gradient, hessian = iw.Likelihood(x, name).evaluate(fit.params)
    block = np.ix_(regular, regular)
    assert regular.any()
    assert_covariance(fit.cov[block], np.linalg.inv(-hessian[block]), rtol=1e-6)
    assert_allclose(np.sqrt(np.diag(fit.cov)), list(fit.se.values()), rtol=1e-12)
    assert np.abs(gradient * list(fit.se.values()))[regular].max() < 1e-6


def test_intervals_and_criteria_for_the_guinea_pigs():
    fit = iw.fit(PIGS, iw.moeiw)
    assert_allclose(
        list(fit.confint().values()), [(48.4, 10813), (1.995, 3.085), (2.29, 1667)], rtol=1e-3
    )
    low, high = fit.confint(0.9, "wald")["beta"]
    assert high - low == pytest.approx(2 * stats.norm.ppf(0.95) * fit.se["beta"])
    assert_allclose(
        [fit.aic, fit.bic, fit.aicc, fit.hqic], [785.42, 792.25, 785.77, 788.14], atol=0.006
    )
    assert all(text in str(fit) for text in ("723.537", "-389.70895", "converged", "785.42"))
    assert "<td>723.537</td>" in fit._repr_html_()
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["params"] == fit.params


def test_each_parameter_can_be_held(name):
    """Held at its estimate it changes nothing; held elsewhere, the rest are still at a peak."""
    x = 7 * iw.models[name].rvs(*cases.TYPICAL[name], size=200, random_state=2)
    free = iw.fit(x, name)
    likelihood = iw.Likelihood(x, name)
    for held, value in free.params.items():
        assert iw.fit(x, name, fixed={held: value}).loglik >= free.loglik - 1e-7
        signed = held == "lam" and name in cases.SIGNED
        elsewhere = 0.7 * value + 0.01 if signed else 1.3 * value + 0.01
        moved = iw.fit(x, name, fixed={held: elsewhere})
        assert moved.params[held] == moved.fixed[held] == elsewhere
        assert np.isnan(moved.se[held])
        assert moved.loglik <= free.loglik + 1e-7
        assert likelihood.value(moved.params) == pytest.approx(moved.loglik, abs=1e-8)
        scores = likelihood.gradient(moved.params) * list(moved.se.values())
        assert not np.any(np.abs(scores) > 1e-5)
        if moved.status == "converged":  # Then no nan hides a score.
            regular = [key not in (*moved.fixed, "b") for key in moved.params]
            assert np.isfinite(scores[regular]).all()


@pytest.mark.parametrize("name", [*oracle.RIVALS, *oracle.COMPETITORS])
def test_holding_a_parameter_at_its_estimate_changes_nothing(name):
    fit = iw.fit(RAIN, name)
    for key in fit.params.keys() - fit.fixed.keys():
        held = iw.fit(RAIN, name, fixed={key: fit.params[key], **fit.fixed})
        assert held.k == fit.k - 1
        assert held.params == pytest.approx(fit.params, rel=1e-7)
    assert iw.fit(RAIN, name, fixed=fit.params).loglik == pytest.approx(fit.loglik, rel=1e-13)


def test_a_held_level_finds_the_far_peak():
    """With alpha near -log theta the best fit lies towards the log-logistic limit."""
    for alpha in (30, 50, 120):
        assert iw.fit(PIGS, "moeiw", fixed={"alpha": alpha}).loglik > iw.fit(PIGS, "lw").loglik


def test_redundant_parameters():
    usual, other = iw.fit(PIGS, "MOGIW"), iw.fit(PIGS, "mogiw", fixed={"alpha": 2})
    assert (usual.fixed, usual.k, other.fixed, other.k) == ({"lam": 1}, 3, {"alpha": 2}, 3)
    assert other.params["lam"] * 2 ** other.params["beta"] == pytest.approx(723.537, rel=1e-6)
    assert iw.fit(PIGS, "mie").fixed == {"alpha": 0}
    assert iw.fit(PIGS, "mie", fixed={"theta": 10}).params["alpha"] == pytest.approx(50.097506)
    assert iw.fit(PIGS, "mie", fixed={"alpha": 99}).status == "boundary"


@pytest.mark.parametrize(
    ("model", "fixed", "held", "k"),
    [
        ("teir", {}, {"alpha": 1}, 2),
        ("teir", {"theta": 3}, {"theta": 3}, 2),
        ("teir", {"lam": 0}, {"alpha": 1, "lam": 0}, 1),
        ("lw", {}, {"lam": 1}, 2),
        ("lw", {"alpha": 5}, {"alpha": 5}, 2),
        ("lw", {"beta": 0.1}, {"beta": 0.1}, 2),
        ("lw", {"beta": 1}, {"beta": 1, "lam": 1}, 1),
    ],
)
def test_redundant_parameters_of_the_rivals(model, fixed, held, k):
    fit = iw.fit(RAIN, model, fixed=fixed)
    assert (fit.fixed, fit.k) == (held, k)
    if k == 2:
        assert fit.loglik == pytest.approx(iw.fit(RAIN, model).loglik, abs=1e-9)


def test_an_edge_and_the_bound_have_no_standard_error():
    assert np.isnan(iw.fit(PIGS, "miw").se["alpha"])
    truncated = iw.fit(PIGS, "rtfiw")
    assert (truncated.params["b"], truncated.k) == (376, 3)
    assert np.isnan(truncated.se["b"])


def test_the_upper_edge_of_lam():
    fit = iw.fit(iw.gir.ppf(np.linspace(0.02, 0.98, 40), 2, 5), "teir")
    assert (fit.status, fit.params["lam"], np.isnan(fit.se["lam"])) == ("boundary", 1, True)


def test_a_small_held_gamma_can_lift_the_bound():
    fixed = {"alpha": 1, "beta": 1, "gamma": 0.05}
    x = iw.mortfiw.ppf([0.2, 0.4, 0.5], **fixed, b=2)
    found = optimize.minimize_scalar(
        lambda b: -iw.mortfiw.logpdf(x, **fixed, b=b).sum(), bounds=(x.max(), 50), method="bounded"
    )
    fit = iw.fit(x, "mortfiw", fixed=fixed)
    assert fit.params["b"] > x.max()
    assert fit.loglik >= -found.fun - 1e-9


def test_a_start_makes_the_search_local():
    second = iw.fit(PIGS, "moeiw", start={"theta": 1e-9})
    assert second.params["theta"] == pytest.approx(3.4e-11, rel=0.02)
    assert second.loglik == pytest.approx(-389.70895 - 0.041, abs=1e-3)
    edge = iw.fit(PIGS, "ngiw", start={"alpha": 1, "eta": 0.6, "theta": 37, "beta": 8})
    assert (edge.status, edge.params["alpha"]) == ("boundary", 0)


@pytest.mark.parametrize(
    "optimizer", ["Nelder-Mead", "BFGS", "L-BFGS-B", "trust-ncg", "trust-exact"]
)
def test_scipy_gets_the_analytic_derivatives(optimizer, monkeypatch):
    calls, minimize = [], optimize.minimize
    monkeypatch.setattr(optimize, "minimize", lambda *a, **k: calls.append(k) or minimize(*a, **k))
    fit = iw.fit(PIGS, "moeiw", start={"alpha": 300, "beta": 2, "theta": 9}, optimizer=optimizer)
    assert fit.loglik == pytest.approx(-389.70895288, abs=1e-7)
    assert calls[0]["method"] == (TRUST_EXACT if optimizer == "trust-exact" else optimizer.lower())
    assert (calls[0]["jac"] is None) == (optimizer == "Nelder-Mead")


@pytest.mark.parametrize("start", [None, {"alpha": 300, "beta": 2, "theta": 9}])
def test_scipy_is_not_called_on_a_point_that_has_converged(start, monkeypatch):
    monkeypatch.setattr(optimize, "minimize", lambda *a, **k: pytest.fail("SciPy was called"))
    assert iw.fit(PIGS, "moeiw", start=start).loglik == pytest.approx(-389.70895288, abs=1e-7)


def test_small_samples_against_an_independent_dense_search():
    def loss(u, t, log_tilt):
        z_half = np.log1p(np.exp(-log_tilt))
        shape = np.exp(u[1]) / (z_half * (1 + np.exp(log_tilt)))
        z = z_half * np.exp(-shape * (t - u[0]))
        total = np.exp(-z) - np.exp(log_tilt) * np.expm1(-z)
        return -np.sum(np.log(shape * z) + log_tilt - t - z - 2 * np.log(total))

    for seed, theta in enumerate([0.05, 0.8, 20]):
        x = iw.moeiw.rvs(0.5, 0.7, theta, size=30, random_state=seed)
        t, start = np.log(x), [np.log(np.median(x)), 0]
        with np.errstate(all="ignore"):
            dense = max(
                -optimize.minimize(loss, start, (t, log_tilt)).fun
                for log_tilt in np.sinh(np.linspace(-4, 3, 15))
            )
        assert dense - 1e-7 <= iw.fit(x, "moeiw").loglik <= dense + 0.1


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1, 1e9, 1e200])
def test_the_unit_does_not_matter(unit):
    fit = iw.fit(B * unit, "invweibull")
    assert fit.params == pytest.approx({"c": 1.094958454, "scale": 2.435646367 * unit}, rel=1e-9)
    assert fit.se["scale"] / unit == pytest.approx(iw.fit(B, "invweibull").se["scale"])


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_coefficient_beyond_the_doubles_asks_to_rescale(unit):
    with pytest.raises(iw.FitError, match="rescale"):
        iw.fit(PIGS * unit, "moeiw")


@pytest.mark.parametrize("model", ["lw", "teir"])
def test_rivals_with_a_scale_do_not_depend_on_the_unit(model):
    fit = iw.fit(RAIN, model)
    for unit in (1e-90, 1e90):
        assert iw.fit(RAIN * unit, model).dist.median() / unit == pytest.approx(fit.dist.median())
    with pytest.raises(iw.FitError, match="rescale"):
        iw.fit(RAIN * 1e200, model)


def test_two_values_are_enough():
    expected = {"c": 3.46154085, "scale": 1.191414136}
    assert iw.fit([1, 2], "invweibull").params == pytest.approx(expected, rel=1e-8)


def test_the_spike_of_gik_is_never_the_estimate():
    x = iw.datasets.load("air_conditioning")
    spike = iw.Likelihood(x, "gik").value([0.2e-60, 0.5, 1e60])
    assert spike > iw.fit(x, "gik").loglik
    try:  # From inside the spike, a search either leaves it for the peak or says where it is.
        found = iw.fit(x, "gik", start={"alpha": 0.2e-60, "beta": 0.5, "gamma": 1e60})
    except iw.FitError as error:
        assert "spike" in str(error)
    else:
        assert found.loglik == pytest.approx(-153.47021, abs=1e-5)


@pytest.mark.parametrize("data", [[10, 10, 10], [3.0]])
@pytest.mark.parametrize(
    "model",
    [
        "invweibull",
        "moeiw",
        "rtfiw",
        "mortfiw",
        "ngiw",
        "miw",
        "gie",
        "weibull_min",
        "fisk",
        "lognorm",
    ],
)
def test_data_without_spread_has_no_estimate(data, model):
    with pytest.raises(stats.FitError, match="no finite estimate"):
        iw.fit(data, model)


@pytest.mark.parametrize("name", [name for name in oracle.NAMES if name != "frechet"])
def test_data_that_determines_nothing(name):
    with pytest.raises(iw.FitError, match=r"same side.*zero_failure_bound"):
        iw.fit(iw.Sample([1, 2, 3], event=False), name)


@pytest.mark.parametrize("name", ["ik", "gik", "moeik", "lw", "tpl"])  # teir cannot narrow.
def test_a_rival_narrows_onto_a_single_lifetime(name):
    with pytest.raises(iw.FitError, match="single lifetime"):
        iw.fit([10, 10, 10], name)


@pytest.mark.parametrize("bad", [0, -5, np.nan, np.inf])
def test_a_bad_value_is_named_by_its_row(name, bad):
    with pytest.raises(ValueError, match="row 2"):
        iw.fit([1, 2, bad, 10, bad], name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "moiew"}, "Did you mean [^?]*'moeiw'"),
        ({"fixed": {"bta": 1}}, "Did you mean 'beta'"),
        ({"fixed": {"beta": -1}}, r"must lie in \(0, inf\)"),
        ({"start": {"beta": np.nan}}, "must lie in"),
        ({"method": "mom"}, "unknown method"),
        ({"optimizer": "newton"}, "newton-cg"),
        ({"model": "mir", "fixed": {"alpha": 0, "theta": 0}}, "both be 0"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        iw.fit(B, **{"model": "moeiw", **arguments})


def test_data_sets_are_credited():
    assert [iw.datasets.load(name).size for name in iw.datasets.names()] == [72, 30, 30, 34, 30]
    assert "Bjerkedal" in iw.datasets.describe("guinea_pigs")
    with pytest.raises(ValueError, match="guinea_pigs"):
        iw.datasets.load("guinea")
