"""Limits of a regression whose coefficients run off."""

import numpy as np
import pytest
from scipy import optimize, stats

import invweib as iw
from invweib._regression.problem import RegressionProblem

DROP = stats.chi2.ppf(0.95, 1) / 2
FAILURES = {
    150: [],
    170: [1764, 2772, 3444, 3542, 3780, 4860, 5196],
    190: [408, 408, 1344, 1344, 1440],
    220: [408, 408, 504, 504, 504],
}
ENDS = {150: 8064, 170: 5448, 190: 1680, 220: 528}
HOURS = np.concatenate([times + [ENDS[c]] * (10 - len(times)) for c, times in FAILURES.items()])
FAILED = np.repeat(list(ENDS.values()), 10) > HOURS
GROUPS = np.repeat(np.eye(4), 10, axis=0)[:, 1:]  # The coldest, with no failure, is the baseline.
COLD, WARM = [0, 0, 0], [1, 0, 0]


@pytest.fixture(scope="module")
def motors():
    """Nelson and Hahn (1972)."""
    return iw.regress(iw.Sample(HOURS, event=FAILED), "weibull", GROUPS)


def test_the_profile_limit_of_a_group_with_no_failure_is_open(motors):
    _, low, high = motors.predict("ppf", 0.1, rows=[COLD, WARM], method="profile")
    assert high[0] == np.inf and high[1] < 4000
    assert low[0] == pytest.approx(6483, abs=1)
    assert motors.predict("cdf", 9000, rows=[COLD], method="profile").low[0] == 0


def test_a_group_that_all_failed_before_inspection_is_open_below():
    lower, upper = [0, 0, 0, 2, 3, 5, 8], [1, 1, 1, 2, 3, 5, 8]
    fit = iw.regress(iw.Sample.from_intervals(lower, upper), "lognorm", [[1]] * 3 + [[0]] * 4)
    _, low, high = fit.predict("ppf", 0.5, rows=[[1]], method="profile")
    assert low[0] == 0 and 0.5 < high[0] < 2


def test_bootstrap_intervals_of_what_runs_off_are_no_numbers(motors):
    with pytest.warns(iw.ConvergenceWarning, match="run off"):
        found = motors.confint(method="bootstrap", replicates=39, rng=0)
    assert not np.isfinite([found[term] for term in motors.coef]).any()
    assert found["c"][0] < motors.params["c"] < found["c"][1] < np.inf


def test_a_group_with_one_failure_keeps_its_lower_bootstrap_limit():
    failed = FAILED | (np.arange(40) == 0)
    fit = iw.regress(iw.Sample(HOURS, event=failed), "lognorm", GROUPS)
    with pytest.warns(iw.ConvergenceWarning, match="run off"):
        low, high = fit.confint(method="bootstrap", replicates=39, rng=0)["Intercept"]
    assert np.log(8064) - 1 < low < fit.coef["Intercept"] and high == np.inf


def test_three_rows_with_one_failure(monkeypatch):
    data = iw.Sample([27.6, 3.5, 15.5], event=[0, 0, 1])
    fit = iw.regress(data, "expon", [[3.6, 0], [1.5, 1], [-0.4, 0]])
    assert fit.loglik == pytest.approx(-1 - np.log(15.5), abs=1e-6)
    searches, search = [], RegressionProblem.maximise
    monkeypatch.setattr(
        RegressionProblem, "maximise", lambda *given: searches.append(1) or search(*given)
    )
    found = fit.confint(method="profile")
    assert len(searches) < 60

    def excess(slope):
        """With the second row's life at infinity, the best intercept has a closed form."""
        return np.log((15.5 + 27.6 * np.exp(-4 * slope)) / 15.5) - DROP

    assert found["x0"] == pytest.approx((optimize.brentq(excess, -5, 5), np.inf), abs=1e-6)
    assert found["x1"] == (-np.inf, np.inf) and found["Intercept"][1] == np.inf


@pytest.mark.parametrize("event", [None, [1, 1, 1, 0]])
def test_a_bootstrap_names_weights_that_it_cannot_draw(event):
    data = iw.Sample([1, 2, 3, 5], event=event, weights=[1e19] * 4)
    for fit in (iw.fit(data, "weibull"), iw.regress(data, "weibull", [[1], [3], [2], [1]])):
        with pytest.raises(ValueError, match=r"counts of units.*4e\+19.*method='profile'"):
            fit.confint(method="bootstrap")
