"""Limits, edges and spikes: where a search has no regular peak to find."""

import json
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sweep import designs, likelihood, reference, verdicts

import invweib as iw

DATA = Path(__file__).parents[1] / "data"
HARD = json.loads((DATA / "hard_samples.json").read_text())
START_SAMPLES = json.loads((DATA / "start_samples.json").read_text())
DROP = stats.chi2.ppf(0.95, 1) / 2


def inspected(times, units, failed):
    """Current-status data: at each time, some units of a batch were found to have failed."""
    times, failed = np.array(times, float), np.array(failed)
    lower, upper = np.r_[0 * times, times], np.r_[times, times + np.inf]
    return iw.Sample.from_intervals(lower, upper, weights=np.r_[failed, np.array(units) - failed])


TURBINE = inspected(  # Nelson (1982)
    [4, 10, 14, 18, 22, 26, 30, 34, 38, 42, 46],
    [39, 53, 33, 73, 30, 39, 42, 13, 34, 40, 36],
    [0, 4, 2, 7, 5, 9, 9, 6, 22, 21, 21],
)
TWO_SURVIVORS = iw.Sample([29, 33, 42, 44, 56, 86], event=[1, 1, 1, 1, 0, 0])
MOST_SURVIVE = iw.Sample([1, 2, 3, 4, 5, 6], event=[1, 1, 1, 1, 1, 0], weights=[1] * 5 + [100])
NO_BOUND = iw.Sample([1, 2, 4, 9, 50, 50], event=[1, 1, 1, 1, 0, 0])
ONE_SIDED_ROWS = iw.Sample.from_intervals(
    [0, 0, 0, 0, 0.5, 1, 2, 4, 6], [1.5, 3, 8, 20] + [np.inf] * 5
)


def pareto_loglik(failures, exposures):
    """For a hazard of k / x; `exposures` is the time in log x that each unit was under it."""
    rate = len(failures) / np.sum(exposures)
    return len(failures) * (np.log(rate) - 1) - np.log(failures).sum()


def assert_params_are_near(fit, data):
    """The parameters give the supremum, or a note says how far short they are."""
    short = fit.loglik - iw.Likelihood(data, fit.model).value(fit.params)
    assert short > -1e-7
    assert short < 0.05 or f"{short:.2g} short" in fit.notes[0]


@pytest.mark.parametrize("unit", [1, 86400, 1e-9])
@pytest.mark.parametrize("n", [8, 200, 3000])
def test_the_pareto_limit_has_its_supremum(n, unit):
    x = 12 * unit * stats.pareto.ppf(np.arange(n) / n, 1.5)
    fit = iw.fit(x, "exponentiated_frechet")
    assert (fit.status, fit.limit) == ("limit", "Pareto (beta -> 0)")
    assert fit.loglik == pytest.approx(pareto_loglik(x, np.log(x / x.min())), abs=1e-5)
    assert_params_are_near(fit, x)


def test_rescaling_brings_the_parameters_nearer_as_the_note_says():
    x = 1e9 * stats.pareto.ppf(np.arange(30) / 30, 1.5)
    assert "rescale" in iw.fit(x, "exponentiated_frechet").notes[0]
    fit = iw.fit(x / x.min(), "exponentiated_frechet")
    assert not fit.notes
    assert fit.dist.logpdf(x / x.min()).sum() == pytest.approx(fit.loglik, abs=0.01)


def test_a_bound_that_runs_off_has_its_supremum_where_the_coefficient_overflows():
    x, event = np.array([1, 1.01, 1.02, 1.05, 1.2, 1.2]), [1, 1, 1, 1, 0, 0]
    near, far = (iw.fit(iw.Sample(x * unit, event=event), "rtfiw") for unit in (1, 1e30))
    assert (near.status, far.status, near.notes) == ("limit", "limit", ())
    assert near.loglik == pytest.approx(iw.fit(iw.Sample(x, event=event), "invweibull").loglik)
    assert far.loglik + 4 * np.log(1e30) == pytest.approx(near.loglik, abs=1e-8)
    assert "rescale" in far.notes[0]


def test_windows_do_not_make_a_pile_on_the_bound_an_estimate():
    # One other window holds the largest value, so the pile gains as much as it loses.
    x, cutoff = np.array([1, 1.2, 1.5, 1.9, 2]), np.array([1.01, 1.22, 1.51, 2.1, 2.1])
    fit = iw.fit(iw.Sample(x, cutoff=cutoff), "mortfiw")
    assert fit.dist.logpdf(2) - fit.dist.logcdf(2.1) < np.log(1e4)


def test_fixed_values_far_from_the_data_are_named_as_the_cause():
    x, fixed = np.array([1.0, 1.1, 1.3, 1.4, 2]), {"alpha": 1, "beta": 5}
    with pytest.raises(iw.FitError, match=r"fixed values do not suit.*unit"):
        iw.fit(x / 100, "moeiw", fixed=fixed)
    assert iw.fit(x, "moeiw", fixed=fixed).status == "converged"


@pytest.mark.parametrize(("least", "theta"), [(1.0003, 5e4), (1.00002, 2e3), (1.00002, 2e7)])
def test_with_theta_fixed_a_fit_is_not_below_the_law_whose_term_has_faded(least, theta):
    x = np.linspace(least, 11, 40)
    fit = iw.fit(x, "miw", fixed={"theta": theta})
    alpha = 1 / np.mean(1 / x)
    assert fit.loglik > np.sum(np.log(alpha / x**2) - alpha / x) - 1e-6


@pytest.mark.parametrize("data", [TWO_SURVIVORS, MOST_SURVIVE])
def test_with_survivors_ngiw_tends_to_a_pareto_law_that_stops(data):
    x, weights = data._lower, 1 if data._weights is None else data._weights
    failures = x[np.isfinite(data._upper)]
    for model, stop in [("exponentiated_frechet", np.inf), ("ngiw", failures.max())]:
        fit, exposures = iw.fit(data, model), weights * np.log(np.minimum(x, stop) / x.min())
        assert fit.loglik == pytest.approx(pareto_loglik(failures, exposures), abs=1e-6)
        assert ("cured" in fit.limit) == (model == "ngiw")
        assert_params_are_near(fit, data)


@pytest.mark.parametrize(
    ("model", "fixed", "limit", "simpler", "also_fixed"),
    [
        ("exponentiated_frechet", {}, "Weibull", "weibull_min", {}),
        ("ngiw", {}, "Weibull", "weibull_min", {}),
        ("moeiw", {"beta": 3}, "log-logistic", "fisk", {"c": 3}),
    ],
)
def test_a_limit_has_the_likelihood_of_the_simpler_family(model, fixed, limit, simpler, also_fixed):
    fit = iw.fit(TURBINE, model, fixed=fixed)
    assert fit.limit.startswith(limit)
    assert fit.loglik == pytest.approx(iw.fit(TURBINE, simpler, fixed=also_fixed).loglik, abs=1e-6)
    assert_params_are_near(fit, TURBINE)


@pytest.mark.parametrize("start", [None, {"beta": 1e6}])
def test_the_modified_weibull_limit(start):
    x = iw.datasets.load("precipitation")

    def loss(point):
        log_c, k, a = point
        log_hazard = log_c + k * np.log(x) - a / x
        return -np.sum(log_hazard + np.log((k + a / x) / x) - np.exp(log_hazard))

    options = {"xatol": 1e-9, "fatol": 1e-12}
    best = optimize.minimize(loss, [0, 1, 1], method="Nelder-Mead", options=options)
    fit = iw.fit(x, "ngiw", start=start)
    assert fit.limit.startswith("modified Weibull")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)


def test_the_limits_of_gik():
    q = (np.arange(60) + 0.5) / 60
    x = iw.exponentiated_frechet.ppf(q, 3, 0.01, 0.5)
    fit = iw.fit(x, "gik")
    assert fit.limit.startswith("inverse Weibull")
    assert fit.loglik == pytest.approx(iw.fit(x, "inverse_weibull").loglik, abs=1e-6)
    assert_params_are_near(fit, x)
    x, fit = 0.9 * q, iw.fit(0.9 * q, "gik")
    assert fit.limit.startswith("power function")
    assert fit.loglik == pytest.approx(pareto_loglik(x, np.log(x.max() / x)), abs=1e-4)
    assert_params_are_near(fit, x)


def inspected_loglik(data, cdf):
    """For rows that are each known only to have failed by a time, or to have outlived it."""
    has_failed = np.isfinite(data._upper)
    below = cdf(np.where(has_failed, data._upper, data._lower))
    weights = 1 if data._weights is None else data._weights
    return special.xlogy(weights, np.where(has_failed, below, 1 - below)).sum()


def maximum(f, low, high):
    """Return the highest value of a function of one number, and where it is."""
    options = {"xatol": 1e-10}
    found = optimize.minimize_scalar(lambda x: -f(x), bounds=(low, high), options=options)
    return -found.fun, found.x


def power_function(x, k, b):
    """The cdf of rtfiw as beta -> 0, with alpha beta = k."""
    return np.minimum(x / b, 1) ** k


def logarithmic_odds(x, k, b):
    """The cdf of mortfiw as beta -> 0 and gamma -> inf, with alpha beta gamma = k."""
    return 1 / (1 + k * np.log(np.maximum(b / x, 1)))


def profile_of_bound(data, cdf, b):
    return maximum(lambda k: inspected_loglik(data, lambda x: cdf(x, k, b)), 0.01, 20)[0]


@pytest.mark.parametrize(
    ("model", "data", "cdf"),
    [
        ("rtfiw", inspected([5, 10, 20, 40, 80], 8, [1, 3, 4, 4, 8]), power_function),
        ("mortfiw", inspected([5, 10, 20, 40, 80], 8, [1, 1, 4, 8, 8]), logarithmic_odds),
        ("mortfiw", ONE_SIDED_ROWS, logarithmic_odds),
    ],
)
def test_limits_with_the_bound_on_or_between_the_rows_ends(model, data, cdf):
    # The profile has a kink at each row's end, so each stretch between them is searched apart.
    least = data._lower.max()
    ends = np.unique(np.r_[least, data._upper[data._upper > least].clip(max=1000)])
    profile = partial(profile_of_bound, data, cdf)
    loglik, b = max(maximum(profile, *stretch) for stretch in pairwise(ends))
    fit = iw.fit(data, model)
    assert fit.status == "limit"
    assert fit.params["b"] == pytest.approx(b, rel=1e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["model"])
def test_hard_samples(case):
    """Each has a point that was checked in mpmath. Some only lie on the way into the spike."""
    ends = {key: case[key] for key in ("lower", "upper", "entry", "cutoff") if key in case}
    ends = {key: [np.inf if end is None else end for end in ends[key]] for key in ends}
    data = iw.Sample.from_intervals(**ends, weights=case.get("weights"))
    fit = iw.fit(data, case["model"])
    assert_params_are_near(fit, data)
    if fit.loglik < case["loglik"] - 1e-6:
        assert case["kind"] == "point"
        assert "spike" in fit.notes[-1]
        with pytest.raises(iw.FitError, match="spike"):
            iw.fit(data, case["model"], start=case["params"])


@pytest.mark.parametrize("known", START_SAMPLES, ids=lambda known: known["needs"])
def test_a_peak_that_only_one_start_reaches(known):
    """Each is a case of the sweep, with a high point that the sweep's own likelihood confirms."""
    case = designs.case(known["id"])
    objective = reference.Problem(case).value
    value = objective(likelihood.point(case.model, known["params"]))
    assert value == pytest.approx(known["value"], abs=1e-6), "the case's data has changed"
    fit = verdicts.attempt(case)
    reached = objective(likelihood.point(case.model, fit.params))
    assert reached > value - 1e-6


def test_a_limit_that_only_one_start_reaches():
    """No parameters come near it, so the sweep's own optimiser searches the limit family."""
    case = designs.case("51-9986-ngiw-truncated")
    best = reference.solve(reference.Problem(case))
    assert best["where"] == "Pareto with a cured fraction"
    assert verdicts.attempt(case).loglik == pytest.approx(best["value"], abs=1e-6)


def test_below_a_sub_model_only_with_a_note_everywhere():
    data = iw.Sample([1, 2, 3, 5, 8, 13], event=[0, 1, 1, 1, 0, 1])
    narrow, wide = iw.fit(data, "mir"), iw.fit(data, "miw")
    test = iw.lr_test(narrow, wide)
    assert wide.loglik < narrow.loglik
    assert (test.statistic, test.pvalue) == (0, 1)
    for result in (wide, test, iw.compare(data, ["mir", "miw"])):
        assert "spike" in str(result)


@pytest.mark.parametrize("model", ["miw", "ngiw"])
def test_without_exact_rows_there_is_no_spike_but_may_be_a_step(model):
    assert "spike" not in str(iw.fit(TURBINE, model))
    fit = iw.fit(inspected([1, 2, 2.1, 4, 8, 16], 20, [0, 0, 12, 15, 17, 19]), model)
    assert "step" in fit.limit
    assert "spike" not in str(fit)


@pytest.mark.parametrize(
    ("data", "model", "reason"),
    [
        ([2, 3, 4, 5, 5, 5, 5], "mortfiw", "unbounded"),
        (inspected([10], 10, [3]), "invweibull", "one inspection time"),
        (inspected([10], 10, [3]), "mir", "one inspection time"),
        (inspected([1, 2, 3], 10, [5, 4, 3]), "moeiw", "constant"),
        (inspected([1, 2, 3], 10, [5, 4, 3]), "ngiw", "constant"),
        (inspected([1, 2, 3], 10, [0, 4, 10]), "lognorm", "single lifetime"),
    ],
)
def test_a_degenerate_law_is_refused_with_the_reason(data, model, reason):
    with pytest.raises(iw.FitError, match=reason):
        iw.fit(data, model)


def test_a_constant_cdf_is_refused_where_the_search_seems_to_converge():
    survived, failed = [2.228, 2.635, 3.18, 4.251, 4.4], [3.23, 2.948, 3.457]
    data = iw.Sample.from_intervals([0] * 3 + survived, failed + [np.inf] * 5)
    with pytest.raises(iw.FitError, match="constant"):
        iw.fit(data, "ngir")


def test_one_inspection_time_determines_one_parameter():
    fit = iw.fit(inspected([10], 10, [3]), "invweibull", fixed={"c": 2})
    assert fit.dist.cdf(10) == pytest.approx(0.3)


def test_fewer_inspection_times_than_parameters_leave_a_ridge():
    fit = iw.fit(inspected([1, 2], 10, [3, 6]), "moeiw")
    assert (fit.status, "ridge" in fit.limit) == ("limit", True)
    assert_allclose(fit.dist.cdf([1, 2]), [0.3, 0.6], rtol=1e-5)


def test_a_bound_that_runs_off_is_infinite():
    fit, plain = iw.fit(NO_BOUND, "rtfiw"), iw.fit(NO_BOUND, "inverse_weibull")
    assert (fit.params["b"], fit.dist.mean()) == (np.inf, np.inf)
    assert fit.params == pytest.approx(plain.params | {"b": np.inf})
    assert_allclose(fit.cov[:2, :2], plain.cov, rtol=1e-6)
    held = iw.fit(NO_BOUND, "rtfiw", fixed={"b": np.inf})
    assert (held.status, held.k, held.loglik) == ("converged", 2, pytest.approx(plain.loglik))
    assert iw.fit(NO_BOUND, "rtfiw", start=fit.params).params == pytest.approx(fit.params)
    assert fit.confint(method="profile")["b"][1] == np.inf


@pytest.mark.parametrize(
    ("model", "simpler", "params"),
    [(iw.rtfiw, iw.inverse_weibull, (1.3, 4.5)), (iw.mortfiw, iw.moeiw, (1.3, 4.5, 0.4))],
)
def test_with_an_infinite_bound_a_law_is_the_untruncated_one(model, simpler, params):
    dist, other = model(*params, np.inf, scale=2), simpler(*params, scale=2)
    x, q = [0, 0.3, 1, 2, 2.2, 1e200, np.inf], [0, 1e-30, 0.4, 1]
    calls = dict.fromkeys(["pdf", "cdf", "logsf", "hazard", "reversed_hazard"], (x,))
    calls |= dict.fromkeys(["support", "var", "entropy", "mode"], ())
    calls |= {"ppf": (q,), "isf": (q,), "mean_residual_life": (3,), "rvs": (3, 0), "mgf": (0.1,)}
    for method, arguments in calls.items():
        found, expected = (getattr(each, method)(*arguments) for each in (dist, other))
        assert_allclose(found, expected, rtol=1e-11, err_msg=method)
    assert dist.moment(5) == np.inf
    assert iw.stress_strength(dist, other) == pytest.approx(0.5)
    mixed = model(*params, [3, np.inf])
    assert_allclose(mixed.mean(), [model(*params, 3).mean(), simpler(*params).mean()])
    assert_allclose(mixed.sf(4), [0, simpler(*params).sf(4)])
    found = iw.Likelihood([1, 2, 5], model).evaluate([*params, np.inf])
    expected = iw.Likelihood([1, 2, 5], simpler).evaluate(params)
    assert_allclose(found[1], [*expected[1], 0])
    assert_allclose(found[2][:-1, :-1], expected[2])


@pytest.mark.parametrize("data", [TURBINE, ONE_SIDED_ROWS, TWO_SURVIVORS], ids=["a", "b", "c"])
def test_no_end_of_a_profile_interval_is_nan(name, data):
    try:
        fit = iw.fit(data, name)
    except iw.FitError:
        assert name == "frechet"  # With no scale, its best cdf here is constant.
        return
    for parameter, (low, high) in fit.confint(method="profile").items():
        assert parameter in fit.fixed or low <= fit.params[parameter] <= high


def test_the_turbine_wheels_shape_ends_where_the_log_logistics_does():
    """The log-logistic limit of moeiw is its best law, both at the top and at that end."""

    def profile(shape):
        def loglik(scale):
            return inspected_loglik(TURBINE, lambda x: 1 / (1 + (scale / x) ** shape))

        return maximum(loglik, 10, 100)[0]

    top, shape = maximum(profile, 1, 5)
    end = optimize.brentq(lambda shape: top - profile(shape) - DROP, shape, 5)
    found = iw.fit(TURBINE, "moeiw").confint(method="profile")["beta"][1]
    assert found == pytest.approx(end, abs=1e-5)


def test_the_turbine_wheels_bound_starts_where_the_power_function_is_rejected():
    def loss(point):
        alpha, beta, b = point
        return -inspected_loglik(TURBINE, lambda x: np.exp(-alpha * (x**-beta - b**-beta)))

    options = {"xatol": 1e-7, "fatol": 1e-11, "maxfev": 5000}
    best = optimize.minimize(loss, [20, 0.2, 60], method="Nelder-Mead", options=options)
    cutoff = -best.fun - DROP
    end = optimize.brentq(lambda b: profile_of_bound(TURBINE, power_function, b) - cutoff, 47, 60)
    found = iw.fit(TURBINE, "rtfiw").confint(method="profile")["b"][0]
    assert found == pytest.approx(end, rel=1e-5)
