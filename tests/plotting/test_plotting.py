"""What the plots draw, checked against the numbers behind them."""

import io
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose
from scipy import optimize, stats

import invweib as iw
from invweib import plotting

matplotlib.use("Agg")

PIGS = iw.datasets.load("guinea_pigs")
PANELS = [getattr(plotting, name) for name in ("density", "cdf", "survival", "hazard", "pp", "qq")]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def observed_cdf(fit, x):
    return np.interp(x, *plotting.cdf(fit, level=None).lines[0].get_data())


def render(figure):
    figure.savefig(io.BytesIO(), dpi=30)


def test_the_diagnostics_render():
    figure = iw.fit(PIGS, "moeiw").plot()
    assert len(figure.axes) == 6 and all(ax.lines and ax.get_xlabel() for ax in figure.axes)
    render(figure)


@pytest.mark.parametrize("model", ["mortfiw", "ngiw", "tpl"])
def test_every_panel_draws_on_the_callers_axes(model):
    fit = iw.fit(iw.datasets.load("precipitation"), model)
    figure, grid = plt.subplots(6)
    for draw, ax in zip(PANELS, grid, strict=True):
        assert draw(fit, ax=ax) is ax
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize(
    "data",
    [
        [1.0, 2.0],
        PIGS * 1e200,
        1000 + PIGS / 1e4,
        iw.Sample([1, 2, 3, 4, 5, 6], event=[1, 1, 1, 1, 1, 0], weights=[1, 1, 1, 1, 1, 100]),
        iw.Sample.from_intervals([0, 1, 2], [1, 2, np.inf], weights=[3, 5, 2]),
        iw.Sample(PIGS, cutoff=400, entry=10),
        iw.Sketch().update(PIGS),
    ],
)
def test_awkward_data_renders(data):
    fit = iw.fit(data, "invweibull")
    figure, grid = plt.subplots(2, 3)
    for draw, ax in zip(PANELS, grid.flat, strict=True):
        assert draw(fit, ax).lines[-1].get_xdata().size
    render(figure)


def test_curves_and_bands_are_the_fits_own():
    fit = iw.fit(PIGS, "moeiw")
    for draw, function in [(plotting.survival, "sf"), (plotting.hazard, "hazard")]:
        ax = draw(fit, level=0.8)
        x, y = ax.lines[-1].get_data()
        assert_allclose(y, getattr(fit.dist, function)(x))
        corners = ax.collections[0].get_paths()[0].vertices
        assert_allclose(
            np.unique(corners[corners[:, 0] == x[99], 1]), fit.band(function, x[99], 0.8)
        )
    assert not plotting.survival(fit, level=None).collections
    assert not plotting.survival(iw.fit(PIGS, "moeiw", method="mps")).collections


def test_the_histogram_is_numpys():
    fit, edges = iw.fit(PIGS, "moeiw"), np.linspace(0.5, 400.5, 9)
    bars = plotting.density(fit, bins=edges).patches
    assert_allclose([bar.get_height() for bar in bars], np.histogram(PIGS, edges, density=True)[0])
    for log, scale in [(False, lambda x: x), (True, np.log)]:
        bars = plotting.density(fit, log=log).patches
        widths = [scale(bar.get_x() + bar.get_width()) - scale(bar.get_x()) for bar in bars]
        assert np.dot(widths, [bar.get_height() for bar in bars]) == pytest.approx(1)


def test_kaplan_meier_matches_lifelines_with_entry_and_weights():
    rng = np.random.default_rng(2)
    x = np.round(iw.inverse_weibull.rvs(9, 2, size=200, random_state=rng), 1)
    event, weights = rng.random(200) < 0.7, rng.integers(1, 4, 200)
    entry = np.where(rng.random(200) < 0.5, np.floor(x * rng.random(200) * 9) / 10, 0)
    fit = iw.fit(iw.Sample(x, event=event, entry=entry, weights=weights), "inverse_weibull")
    reference = KaplanMeierFitter().fit(x, event, entry=entry, weights=weights)
    at = np.arange(1.55, 12, 0.1)
    assert_allclose(1 - observed_cdf(fit, at), reference.predict(at), atol=1e-12)


def test_truncated_data_is_drawn_within_its_window():
    fit = iw.fit(iw.Sample(PIGS[PIGS > 50], entry=50), "inverse_weibull")
    seen = np.mean(PIGS[PIGS > 50] <= 100.5)
    assert observed_cdf(fit, 100.5) == pytest.approx(1 - fit.dist.sf(50) * (1 - seen))


def test_turnbull_is_the_isotonic_regression_for_current_status():
    rng = np.random.default_rng(3)
    inspected = np.sort(rng.uniform(0.5, 4, 40))
    failed = iw.inverse_weibull.rvs(2, 2, size=40, random_state=rng) <= inspected
    data = iw.Sample.from_intervals(
        np.where(failed, 0, inspected), np.where(failed, inspected, np.inf)
    )
    expected = optimize.isotonic_regression(failed).x
    assert_allclose(observed_cdf(iw.fit(data, "inverse_weibull"), inspected), expected, atol=2e-3)


def test_turnbull_is_the_reversed_product_limit_for_right_truncation():
    rng = np.random.default_rng(4)
    x, cutoff = iw.inverse_weibull.rvs(2, 2, size=90, random_state=rng), rng.uniform(1, 9, 90)
    x, cutoff = x[x < cutoff], cutoff[x < cutoff]
    fit = iw.fit(iw.Sample(x, cutoff=cutoff), "inverse_weibull")
    at_risk = ((x <= x[:, None]) & (x[:, None] <= cutoff)).sum(axis=1)
    at = np.array([1.0, 1.5, 2.0, 3.0])
    expected = [np.prod(1 - 1 / at_risk[x > t]) * fit.dist.cdf(cutoff.max()) for t in at]
    assert_allclose(observed_cdf(fit, at), expected, atol=1e-5)


def test_long_data_is_thinned_without_moving():
    rng, truth = np.random.default_rng(5), iw.inverse_weibull(2, 2)
    x, c = truth.rvs(200_000, rng), rng.uniform(0.5, 9, 200_000)
    at = np.linspace(0.6, 8, 50)
    for data in (
        x,
        iw.Sketch().update(x),
        iw.Sample(np.minimum(x, c), event=x <= c),
        iw.Sample.from_intervals(np.where(x > c, x, 0), np.maximum(x, c)),
    ):
        fit = iw.fit(data, "inverse_weibull")
        assert max(line.get_xdata().size for line in plotting.cdf(fit).lines) < 3000
        assert_allclose(observed_cdf(fit, at), truth.cdf(at), atol=0.03)
    assert_allclose(
        observed_cdf(iw.fit(x, "frechet"), at), stats.ecdf(x).cdf.evaluate(at), atol=1e-3
    )
    assert plotting.qq(iw.fit(x, "frechet")).lines[1].get_ydata()[[0, -1]].tolist() == [
        x.min(),
        x.max(),
    ]


def test_probability_plots_use_the_middle_of_each_step():
    x = np.array([1.0, 2, 3, 10, 20])
    fit, middles = iw.fit(x, "invweibull"), np.arange(0.1, 1, 0.2)
    assert_allclose(plotting.pp(fit).lines[1].get_data(), [middles, fit.dist.cdf(x)])
    assert_allclose(plotting.qq(fit).lines[1].get_data(), [fit.dist.ppf(middles), x])


def test_profiles():
    fit = iw.fit(PIGS, "giw")
    curve = fit.profile("beta")
    assert_allclose(curve.plot().lines[0].get_data(), [curve.values, curve.loglik - fit.loglik])
    figure = plotting.profiles(fit)
    assert [ax.get_xlabel() for ax in figure.axes] == ["alpha", "beta"]


@pytest.mark.parametrize("function", ["pdf", "cdf", "sf", "hazard"])
def test_models_are_overlaid_best_first(function):
    ranked = iw.compare(PIGS, ["frechet", "moeiw", "gie", "gir", "mir", "rtfiw"])
    ax = plt.subplots()[1]
    assert ranked.plot(ax=ax, function=function) is ax
    assert [line.get_label() for line in ax.lines[-5:]] == list(ranked)[:5]
    last = plotting.models(list(ranked.values()), function=function).lines[-1]
    expected = getattr(ranked["frechet"].dist, function)(last.get_xdata())
    assert_allclose(last.get_ydata(), expected)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: plotting.density(PIGS), TypeError, "result of invweib.fit"),
        (lambda fit: plotting.profile(fit), TypeError, "fit.profile"),
        (lambda fit: plotting.density(fit, bins=0), ValueError, "bins must be"),
        (lambda fit: plotting.density(fit, bins=[3, 1]), ValueError, "rise"),
        (lambda fit: plotting.cdf(fit, level=95), ValueError, "between 0 and 1"),
        (lambda fit: plotting.models([]), ValueError, "no fit"),
        (lambda fit: plotting.models([fit], function="ppf"), ValueError, "unknown function"),
        (lambda fit: plotting.models([fit], top=0), ValueError, "top must be"),
    ],
)
def test_bad_requests_name_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call(iw.fit(PIGS, "gie"))


def test_matplotlib_is_needed_only_to_draw():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import invweib as iw;"
        "iw.plotting.density(iw.fit([1, 2, 4], 'frechet'))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install matplotlib" in run.stderr.splitlines()[-1]
