"""`loc` as a parameter: in `fit`, in `fit_many`, and over a cube."""

import pickle

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats

import invweib as iw

SHAPES = {"invweibull": 4, "weibull_min": 2.5, "fisk": 4, "lognorm": 0.5}


def draw(model, size, loc=-20.0):
    return getattr(stats, model).rvs(SHAPES[model], loc, 3, size=size, random_state=1)


def hessian_of(function, point, steps):
    moves = np.diag(steps)
    signs = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    return np.array(
        [
            [sum(s * function(point + i * a + j * b) for i, j, s in signs) for a in moves]
            for b in moves
        ]
    ) / (4 * np.outer(steps, steps))


@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize("model", SHAPES)
def test_the_estimate_is_scipys_maximum_with_its_curvature(model, censored):
    x, theirs = draw(model, 200, 20 if censored else -20), getattr(stats, model)
    seen = x < (np.quantile(x, 0.8) if censored else np.inf)
    x = np.minimum(x, x[seen].max())
    fit = iw.fit(iw.Sample(x, event=seen) if censored else x, model, free_loc=True)
    point, se = np.array([*fit.params.values()]), np.array([*fit.se.values()])

    def loglik(params):
        return theirs.logpdf(x[seen], *params).sum() + theirs.logsf(x[~seen], *params).sum()

    assert ([*fit.params][1:], fit.k, fit.status) == (["loc", "scale"], 3, "converged")
    assert fit.loglik == pytest.approx(loglik(point), abs=1e-9)
    options = {"initial_simplex": np.vstack([point, point + np.diag(se) / 100]), "fatol": 1e-11}
    polished = optimize.minimize(lambda p: -loglik(p), point, method="Nelder-Mead", options=options)
    assert -polished.fun < fit.loglik + 1e-9
    assert_allclose(fit.cov, np.linalg.inv(-hessian_of(loglik, point, 3e-4 * se)), rtol=2e-3)
    assert pickle.loads(pickle.dumps(fit)).se == fit.se
    if not censored:
        assert_allclose(iw.models[model].fit(x), point, rtol=1e-9)


def test_holding_loc_shifts_the_data_and_gives_its_profile():
    x = draw("invweibull", 100)
    held = iw.fit(x, "invweibull", free_loc=True, fixed={"loc": -21})
    assert held.params == pytest.approx(iw.fit(x + 21, "invweibull").params | {"loc": -21})
    fit = iw.fit(x, "invweibull", free_loc=True)
    for end in fit.confint(method="profile")["loc"]:
        drop = fit.loglik - iw.fit(x - end, "invweibull").loglik
        assert drop == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-5)


def test_an_edge_a_limit_and_a_spike():
    q = (np.arange(50) + 0.5) / 50
    x = stats.expon.ppf(q, -3, 2)
    fit = iw.fit(x, "expon", free_loc=True)
    assert fit.params == pytest.approx({"loc": x[0], "scale": x.mean() - x[0]}, rel=1e-12)
    assert (fit.status, np.isnan(fit.se["loc"])) == ("boundary", True)
    x = stats.norm.ppf(q)
    fit = iw.fit(x, "invweibull", free_loc=True)
    assert (fit.status, "Gumbel" in fit.limit) == ("limit", True)
    assert fit.loglik == pytest.approx(stats.gumbel_r.logpdf(x, *stats.gumbel_r.fit(x)).sum(), 1e-6)
    with pytest.raises(iw.FitError, match="spike"):
        iw.fit(stats.weibull_min.ppf(q, 0.6), "weibull_min", free_loc=True)


def test_a_plot_of_negative_values_says_how_to_get_one():
    x = draw("invweibull", 100)
    fit, moved = (iw.fit(x + shift, "invweibull", free_loc=True) for shift in (0, 30))
    with pytest.raises(ValueError, match="add a constant"):
        fit.plot()
    assert moved.params == pytest.approx(fit.params | {"loc": fit.params["loc"] + 30}, rel=1e-5)


def test_what_has_no_loc_to_estimate():
    with pytest.raises(ValueError, match="free_loc is for invweibull"):
        iw.fit([1, 2, 3], "moeiw", free_loc=True)
    with pytest.raises(ValueError, match="sketch"):
        iw.fit(iw.Sketch().update([1, 2, 3]), "fisk", free_loc=True)
    with pytest.raises(ValueError, match="row 1"):
        iw.fit([-1, np.nan, 3], "fisk", free_loc=True)


def test_many_samples_agree_with_single_fits():
    samples = draw("invweibull", (5, 80))
    samples[3, 7] = np.inf
    done = []
    fits = iw.fit_many(samples, "invweibull", free_loc=True, progress=lambda *a: done.append(a))
    assert (done[-1], "row 7" in fits.reasons[3]) == ((5, 5), True)
    for i in (0, 1, 2, 4):
        fit = iw.fit(samples[i], "invweibull", free_loc=True)
        assert fits[i].params == fit.params == {name: fits.params[name][i] for name in fit.params}
        assert {name: se[i] for name, se in fits.se.items()} == pytest.approx(fit.se)


@pytest.mark.parametrize("chunks", [None, {"lat": 2}])
def test_a_cube_through_xarray(chunks):
    values = draw("invweibull", (60, 4, 3))
    values[50:, 0, 0] = np.nan
    cube = xr.DataArray(values, dims=["year", "lat", "lon"])

    def level(maxima):
        fits = iw.fit_many(maxima, "invweibull", axis=-1, nan_policy="omit", free_loc=True)
        return fits.dist.isf(0.01)

    with dask.config.set(scheduler="threads"):
        found = xr.apply_ufunc(
            level,
            cube.chunk(chunks) if chunks else cube,
            input_core_dims=[["year"]],
            dask="parallelized",
            output_dtypes=[float],
        ).compute()
    assert found.dims == ("lat", "lon")
    for x, cell in [(values[:50, 0, 0], found[0, 0]), (values[:, 3, 1], found[3, 1])]:
        assert float(cell) == pytest.approx(iw.invweibull.isf(0.01, *iw.invweibull.fit(x)))
