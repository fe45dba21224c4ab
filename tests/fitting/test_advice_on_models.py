"""What a fit says of a model that does not suit the data, and of a user's own subclass."""

import numpy as np
import pytest
from scipy import optimize, stats

import invweib as iw

NEAR_85 = stats.invweibull.rvs(12, scale=85, size=40, random_state=0)


@pytest.mark.parametrize("model", ["weibull", stats.gamma])
def test_a_fit_with_no_peak_in_loc_names_spacings(model):
    x = [410, 520, 630, 740]
    with pytest.raises(iw.FitError, match='method="mps"') as caught:
        iw.fit(x, model, free_loc=True)
    assert "start" not in str(caught.value)
    assert iw.fit(x, model, free_loc=True, method="mps").params["loc"] < 410


def test_spacings_are_not_advised_where_they_have_failed():
    with pytest.raises(iw.FitError, match=r"fix loc$"):
        iw.fit([410, 410, 411, 630, 7400], "weibull", free_loc=True, method="mps")


@pytest.mark.parametrize("method", ["mle", "mps"])
@pytest.mark.parametrize("unit", [1, 20, 1e4])
def test_the_standard_frechet_far_from_1_names_invweibull(unit, method):
    [note] = iw.fit(NEAR_85 / unit, "frechet", method=method).notes
    assert "invweibull" in note
    assert not iw.fit(NEAR_85 / 85, "frechet", method=method).notes


@pytest.mark.parametrize("model", ["ik", "gik", "moeik", "tpl"])
def test_a_model_with_no_scale_says_that_the_unit_matters(model):
    assert any("no scale" in note for note in iw.fit(NEAR_85, model).notes)
    assert not any("no scale" in note for note in iw.fit(NEAR_85 / 85, model).notes)


class Transmuted(stats.rv_continuous):
    def _argcheck(self, k):
        return np.abs(k) <= 1

    def _pdf(self, x, k):
        return np.exp(-x) * (1 - k + 2 * k * np.exp(-x))

    def _cdf(self, x, k):
        return -np.expm1(-x) * (1 + k * np.exp(-x))

    def _ppf(self, q, k):
        return -np.log1p(-2 * q / (1 + k + np.sqrt((1 + k) ** 2 - 4 * k * q)))


class Lognormal(stats.rv_continuous):
    def _argcheck(self, mu, sigma):
        return sigma > 0

    def _pdf(self, x, mu, sigma):
        return stats.norm.pdf(np.log(x), mu, sigma) / x

    def _cdf(self, x, mu, sigma):
        return stats.norm.cdf(np.log(x), mu, sigma)

    def _ppf(self, q, mu, sigma):
        return np.exp(stats.norm.ppf(q, mu, sigma))


SKEWED = Transmuted(a=0).rvs(-0.6, size=400, random_state=1)


def test_a_subclass_is_fitted_over_its_own_range():
    dist = Transmuted(a=0)
    fit = iw.fit(SKEWED, dist)
    best = optimize.minimize(
        lambda p: -dist.logpdf(SKEWED, p[0], scale=p[1]).sum(), [-0.5, 1], method="nelder-mead"
    )
    assert fit.params["k"] < 0 and not fit.notes
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)
    with pytest.raises(ValueError, match=r"\(-1, 1\)"):
        iw.fit(SKEWED, dist, fixed={"k": 2})


def test_a_subclass_with_a_whole_shape_is_refused():
    class Whole(Transmuted):
        def _argcheck(self, k):
            return k == np.round(k)

    with pytest.raises(ValueError, match="shape k"):
        iw.fit(SKEWED, Whole(a=0))


def test_a_redundant_scale_is_noted_and_the_advice_works():
    logs = np.log(SKEWED / 5)
    [note] = iw.fit(SKEWED / 5, Lognormal(a=0)).notes
    assert "redundant" in note and "fixed={'scale': 1}" in note
    fit = iw.fit(SKEWED / 5, Lognormal(a=0), fixed={"scale": 1})
    assert not fit.notes
    assert fit.params == pytest.approx({"mu": logs.mean(), "sigma": logs.std(), "scale": 1})


def test_lr_test_does_not_go_by_a_name():
    full = iw.fit(SKEWED, Transmuted(a=0, name="gamma"))
    for null in [
        iw.fit(SKEWED, "expon"),
        iw.fit(SKEWED, stats.gamma, fixed={"a": 1}),
        iw.fit(SKEWED, Lognormal(a=0, name="gamma"), fixed={"mu": 0, "sigma": 1}),
    ]:
        with pytest.raises(ValueError, match="not nested"):
            iw.lr_test(null, full)
    null = iw.fit(SKEWED, Transmuted(a=0, name="another"), fixed={"k": 0})
    exponential = -SKEWED.size * (1 + np.log(SKEWED.mean()))
    assert iw.lr_test(null, full).statistic == pytest.approx(2 * (full.loglik - exponential))
