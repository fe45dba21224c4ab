"""Our objects wherever SciPy's would do, held to SciPy's own tests."""

import copy
import warnings

import cases
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import invweib as iw

with warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)
    from scipy.stats.tests import test_continuous_basic as scipys

B = np.array([1.0, 2, 3, 10, 20])
X = stats.invweibull.rvs(4, 10, 3, size=300, random_state=0)
RIVALS = {
    "ik": (6.0, 2.0),
    "gik": (4.0, 2.0, 1.5),
    "moeik": (6.0, 2.0, 3.0),
    "teir": (1.0, 0.7, -0.4),
    "lw": (3.0, 0.5, 2.0),
    "tpl": (1.2, 1.1, 0.4),
}


@pytest.fixture(params=list(iw.models))
def installed(request, monkeypatch):
    """A model's name and parameters, with the model put where SciPy's tests look it up."""
    name = request.param
    for module in (stats, stats.distributions):
        monkeypatch.setattr(module, name, iw.models[name], raising=False)
    monkeypatch.setattr(scipys, "fails_cmplx", {name})  # The kernels take no complex numbers.
    yield name, (cases.TYPICAL | RIVALS)[name]
    iw.models[name].random_state = None


def test_scipys_basic_checks(installed, monkeypatch):
    for check in ("check_fit_args", "check_fit_args_fix"):  # Older releases run these here too.
        monkeypatch.setattr(scipys, check, lambda *arguments: None)
    arguments = scipys.test_cont_basic.__code__.co_argcount
    scipys.test_cont_basic(*(*installed, 500, 1)[:arguments])
    scipys.test_rvs_scalar(*installed)
    scipys.test_rvs_broadcast(*installed)
    for method in ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]:
        scipys.test_methods_with_lists(method, *installed)


def test_scipys_moment_checks(installed):
    name, params = installed
    finite = np.isfinite(iw.models[name].moment(4, *params))
    scipys.test_moments(name, params, True, finite, True, False)


@pytest.mark.parametrize("check", ["check_fit_args", "check_fit_args_fix"])
def test_scipys_fit_checks(installed, check):
    name, params = installed
    x = iw.models[name].rvs(*params, size=200, random_state=765456)
    # SciPy's own search for the moments of fisk steps to where they are infinite.
    for method in ["MLE", "MM"] if name in cases.WITH_SCALE and name != "fisk" else ["MLE"]:
        getattr(scipys, check)(iw.models[name], params, x, method)


def test_models_work_in_scipys_functions(installed):
    name, params = installed
    model = iw.models[name]
    x = model.rvs(*params, size=40, random_state=1)
    assert stats.kstest(x, model(*params).cdf).pvalue > 0.01
    quantiles, _ = stats.probplot(x, params, dist=model, fit=False)
    assert quantiles[-1] == pytest.approx(model.ppf(0.5 ** (1 / 40), *params))

    def search(loss, x0=None, **options):
        return optimize.minimize(
            loss, x0, bounds=options["bounds"], method="Nelder-Mead", options={"maxfev": 30}
        )

    named = dict(zip(model.domains, params, strict=True))
    guess = named or {"scale": 1.0}
    bounds = {key: sorted((0.9 * value, 1.1 * value)) for key, value in guess.items()}
    found = stats.fit(model, x, bounds, guess=guess, optimizer=search)
    assert found.nllf() <= -model.logpdf(x, *params).sum()
    known = dict([*named.items(), ("scale", 1), ("loc", 0)][1:])  # all but the first
    result = stats.goodness_of_fit(model, x, known_params=known, statistic="ks", n_mc_samples=4)
    assert 0 < result.statistic < 0.3
    if hasattr(stats, "make_distribution"):
        new = stats.make_distribution(model)(**named)
        assert_allclose(new.icdf(new.cdf(x)), x, rtol=1e-9)
        assert_allclose(new.logpdf(x), model.logpdf(x, *params))
        assert_allclose([new.mean(), new.entropy()], [model.mean(*params), model.entropy(*params)])
        assert new.sample(3).shape == (3,)


@pytest.mark.parametrize(
    "method", ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "interval"]
)
def test_invweibull_matches_scipy(method):
    x, arguments = np.array([[0.6], [0.9]]), ([4, -1, 7, 5], [0, 0, -0.5, 0], [0.7, 1, 1.2, -2])
    ours, theirs = getattr(iw.invweibull, method), getattr(stats.invweibull, method)
    assert_allclose(ours(x, *arguments), theirs(x, *arguments), rtol=1e-12)
    assert type(ours(0.5, c=3)) is type(theirs(0.5, c=3))
    assert_array_equal(getattr(iw.invweibull(*arguments), method)(x), ours(x, *arguments))


@pytest.mark.parametrize("seed", [7, np.random.default_rng, np.random.RandomState])
@pytest.mark.parametrize(
    ("arguments", "size"),
    [
        ((3,), None),
        ((3, 1, 2), 5),
        (([2, 3], [[0], [1]]), None),
        ((3, 1, [0, 2]), (3, 2)),
        ((3, 4, 0), 2),
    ],
)
def test_rvs_gives_scipys_stream(seed, arguments, size):
    ours, theirs = (
        model.rvs(*arguments, size=size, random_state=seed(7) if callable(seed) else seed)
        for model in (iw.invweibull, stats.invweibull)
    )
    assert_allclose(ours, theirs, rtol=1e-13)
    assert np.shape(ours) == np.shape(theirs)


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="it came with SciPy 1.15")
@pytest.mark.parametrize(
    ("model", "shapes"), [(iw.invweibull, {"c": 5}), (iw.rtfiw, {"alpha": 1, "beta": 5, "b": 3})]
)
def test_scipy_can_truncate_a_model(model, shapes):
    mean = stats.invweibull(5).expect(lb=1, ub=2, conditional=True)
    assert stats.truncate(stats.make_distribution(model)(**shapes), 1, 2).mean() == pytest.approx(
        mean
    )


@pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy])
def test_a_copy_has_its_own_seed(copier):
    shared, twin = iw.invweibull.random_state, copier(iw.invweibull)
    twin.random_state = 1
    assert iw.invweibull.random_state is shared
    assert twin.rvs(3) == iw.invweibull.rvs(3, random_state=1)
    assert copy.deepcopy(twin).rvs(3) == twin.rvs(3)
    assert copier(iw.fit(B, twin)).model is iw.invweibull


@pytest.mark.parametrize("holder", [list, np.array, lambda c: np.array(c, float)])
def test_a_frozen_model_keeps_its_own_parameters(holder):
    c, scale = holder([2, 3]), holder([1, 4])
    dist, expected = iw.invweibull(c, scale=scale), stats.invweibull([2, 3], scale=[1, 4])
    c[:] = scale[:] = [5, 5]
    assert_allclose(dist.cdf(2), expected.cdf(2))
    assert_allclose(dist.rvs(random_state=0), expected.rvs(random_state=0))
    assert_allclose(dist.mean(), expected.mean())


def test_a_long_draw_leaves_the_generator_as_scipy_would():
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    for generator, model in [(ours, iw.invweibull), (theirs, stats.invweibull)]:
        generator.integers(9, dtype=np.uint32)
        with iw.set_threads(2):
            model.rvs(2, size=200_000, random_state=generator)
    assert ours.bit_generator.state == theirs.bit_generator.state


@pytest.mark.parametrize(
    "fixed",
    [{}, {"floc": 9}, {"f0": 3}, {"fc": 3, "floc": 9}, {"fix_c": 5, "fscale": 4}, {"fscale": 40}],
)
@pytest.mark.parametrize("censored", [False, True])
def test_fit_is_no_worse_than_scipys(fixed, censored):
    data = stats.CensoredData(X[9:], left=X[:3] + 1, right=X[3:9] - 2) if censored else X

    def loglik(params):
        dist = stats.invweibull(*params)
        if not censored:
            return dist.logpdf(X).sum()
        return (
            dist.logpdf(X[9:]).sum() + dist.logcdf(X[:3] + 1).sum() + dist.logsf(X[3:9] - 2).sum()
        )

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = stats.invweibull.fit(data, 4, loc=10, scale=3, **fixed)
    ours = iw.invweibull.fit(data, **fixed)
    assert loglik(ours) >= loglik(theirs) - 1e-9
    if loglik(ours) < loglik(theirs) + 1e-3:  # SciPy's search can stop short.
        assert_allclose(ours, theirs, rtol=2e-3)


def test_a_free_loc_follows_shifts_and_units():
    c, loc, scale = iw.invweibull.fit(X)
    assert_allclose(iw.invweibull.fit(1e9 * (X - 50)), [c, 1e9 * (loc - 50), 1e9 * scale], 1e-5)


def test_a_free_loc_without_a_maximum_warns():
    with pytest.warns(iw.ConvergenceWarning, match="no maximum in loc"):
        iw.invweibull.fit(B)
    x = stats.norm.ppf(np.arange(1, 50) / 50)
    with pytest.warns(iw.ConvergenceWarning, match="Gumbel"):
        params = iw.invweibull.fit(x)
    limit = stats.gumbel_r.logpdf(x, *stats.gumbel_r.fit(x)).sum()
    assert iw.invweibull.logpdf(x, *params).sum() == pytest.approx(limit, abs=1e-4)
    with pytest.raises(iw.FitError, match="no finite estimate"):
        iw.invweibull.fit([10, 10, 10])


@pytest.mark.parametrize(
    "fixed",
    [{}, {"floc": 0}, {"fscale": 3}, {"fc": 5}, {"floc": 10, "fscale": 3}, {"fc": 2, "floc": 1}],
)
def test_the_moment_fit_matches_the_moments(fixed):
    dist = iw.invweibull(*iw.invweibull.fit(X, method="MM", **fixed))
    for order in range(1, 4 - len(fixed)):
        assert dist.moment(order) == pytest.approx(np.mean(X**order), rel=1e-9)


def test_the_moment_fit_of_other_models():
    x = iw.datasets.load("guinea_pigs")
    for model, orders in [
        (iw.inverse_weibull, 2),
        (iw.gie, 2),
        (iw.giw, 2),
        (iw.inverse_rayleigh, 1),
    ]:
        dist = model(*model.fit(x, method="MM"))
        for order in range(1, orders + 1):
            assert dist.moment(order) == pytest.approx(np.mean(x**order), rel=1e-6)
    with pytest.raises(iw.FitError, match="finite moments"):
        iw.inverse_exponential.fit(x, method="MM")


def test_other_models_hold_loc_and_scale():
    x = iw.datasets.load("guinea_pigs")
    assert_allclose(iw.moeiw.fit(x), [723.537, 2.48096, 61.7601, 0, 1], rtol=1e-5)
    moved = iw.moeiw.fit(3 * x + 5, floc=5, fscale=3)
    assert_allclose(moved, [723.537, 2.48096, 61.7601, 5, 3], rtol=1e-5)


def test_a_custom_optimizer_is_called():
    starts = []

    def optimizer(func, x0, args, disp):
        starts.append(x0)
        return optimize.fmin(func, x0, args, disp=disp)

    found = iw.invweibull.fit(B, 2, scale=3, floc=0, optimizer=optimizer)
    assert starts == [[2, 3]]
    assert_allclose(found, [1.094958454, 0, 2.435646367], rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "keywords", "error"),
    [
        ((B, 1, 2), {}, TypeError),
        ((B,), {"kaboom": 1}, TypeError),
        ((B,), {"f0": 1, "fc": 1}, ValueError),
        ((B,), {"f0": 1, "floc": 0, "fscale": 1}, ValueError),
        ((B,), {"method": "other"}, ValueError),
        (([1, np.nan],), {}, ValueError),
        ((stats.CensoredData(B, right=B),), {"method": "MM"}, ValueError),
    ],
)
def test_fit_refuses_what_scipy_refuses(arguments, keywords, error):
    for model in (iw.invweibull, stats.invweibull):
        with pytest.raises(error), np.errstate(all="ignore"):
            model.fit(*arguments, **keywords)
