"""Probability paper, the TTT plot, and what makes a figure readable."""

import pickle

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose
from scipy import special, stats

import invweib as iw
from invweib import plotting

matplotlib.use("Agg")

PIGS = iw.datasets.load("guinea_pigs")
FIT, LONGER = iw.fit(PIGS, "moeiw"), iw.fit(5 * PIGS, "moeiw")
EARLY = np.sort(iw.weibull_min.rvs(2, scale=1e6, size=4000, random_state=1))[:11]
FEW = iw.fit(iw.Sample(EARLY, event=np.arange(11) < 10, weights=[1] * 10 + [3990]), "invweibull")
GROUPED = iw.Sample.from_intervals([0, 8, 9, 14], [8, 9, 14, np.inf], weights=[10, 10, 50, 30])
CURVES = {"density": "pdf", "cdf": "cdf", "survival": "sf", "hazard": "hazard"}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def small():
    return plt.subplots(figsize=(3.2, 2.6), layout="constrained")[1]


def names(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("scale", "straight"),
    [
        ("inverse_weibull", lambda p: -np.log(-np.log(p))),
        ("Weibull", lambda p: np.log(-np.log1p(-p))),
        ("lognormal", special.ndtri),
        ("log-logistic", special.logit),
    ],
)
def test_a_family_is_straight_on_its_own_paper(scale, straight):
    fit, p = iw.fit(PIGS, scale.replace("-", "")), np.array([1e-4, 0.3, 0.99])
    for ax in (plotting.probability(fit), plotting.probability(FIT, scale=scale)):
        assert_allclose(ax.yaxis.get_transform().transform(100 * p), straight(p))
    ax = plotting.probability(fit)
    x, y = ax.transScale.transform(ax.lines[0].get_xydata()[40:]).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-9)


# To pickle a ufunc, NumPy 1 asks every loaded module for its name.
@pytest.mark.filterwarnings("ignore:the .* module is deprecated:DeprecationWarning")
def test_paper_shows_percent_failed_with_bounds():
    ax = plotting.probability(FEW, level=0.9)
    assert_allclose(ax.lines[1].get_data(), [EARLY[:10], (np.arange(10) + 0.5) / 40])
    assert ax.get_ylim()[0] < 0.5 / 40 and ax.get_ylim()[1] < 1
    at, corners = ax.lines[0].get_xdata()[99], ax.collections[0].get_paths()[0].vertices
    assert_allclose(np.unique(corners[corners[:, 0] == at, 1]) / 100, FEW.band("cdf", at, 0.9))
    assert_allclose(plotting.probability(GROUPED).lines[0].get_data(), [[8, 9, 14], [10, 20, 70]])
    assert pickle.loads(pickle.dumps(ax.figure)).axes[0].get_ylim() == ax.get_ylim()


def test_points_of_overlapping_intervals_are_the_middles_of_steps():
    data = iw.Sample.from_intervals([0.5, 1, 4, 5], [2, 3, 6, 7])
    assert_allclose(plotting.probability(data).lines[0].get_data(), [[1.5, 5.5], [25, 75]])


def test_ttt_is_aarsets():
    x, ranks = np.sort(stats.gamma.rvs(2, size=30, random_state=1)), np.arange(1, 31)
    expected = [ranks / 30, (np.cumsum(x) + (30 - ranks) * x) / x.sum()]
    assert_allclose(plotting.ttt(x).lines[1].get_data(), expected)
    u, total = plotting.ttt(iw.weibull_min(2)).lines[1].get_xydata()[:-1].T
    assert_allclose(total, special.gammainc(0.5, -np.log1p(-u)), atol=1e-4)


def test_ttt_of_a_constant_hazard_is_the_diagonal_however_observed():
    x = 2 + stats.expon.rvs(size=20_000, random_state=2)
    fit = iw.fit(iw.Sample(x.clip(max=2.5), event=x < 2.5, entry=2), "exponential")
    _, curve, points = plotting.ttt(fit).lines
    assert_allclose(*curve.get_data(), atol=1e-4)
    assert_allclose(*points.get_data(), atol=0.02)


@pytest.mark.parametrize(("plot", "function"), CURVES.items())
def test_frozen_distributions_with_labels_and_colours(plot, function):
    draw, dist = getattr(plotting, plot), iw.moeiw(1, 2, theta=3)
    ax = draw(dist)
    draw(stats.gamma(9), ax, label="gamma", color="red")
    x, y = ax.lines[0].get_data()
    assert_allclose(y, getattr(dist, function)(x))
    assert x[-1] == ax.get_xlim()[1] > stats.gamma.ppf(0.99, 9) and y.max() <= ax.get_ylim()[1]
    assert names(ax) == ["moeiw(1, 2, theta=3)", "gamma"] and ax.lines[1].get_color() == "red"


def test_few_failures_fill_the_axes():
    assert 0.0025 < plotting.cdf(FEW).get_ylim()[1] < 0.01
    assert 0.99 < plotting.survival(FEW).get_ylim()[0] < 0.9975
    ax = plotting.pp(FEW)
    assert ax.get_xlim() == ax.get_ylim() and 0.002 < ax.get_xlim()[1] < 0.01


def test_each_sample_is_drawn_once_in_its_fits_colour():
    ax = plotting.models([FIT, LONGER, iw.fit(PIGS, "gie")], function="cdf")
    first, second, *fits = ax.lines
    assert (first.get_xdata()[-1], second.get_xdata()[-1]) == (PIGS.max(), 5 * PIGS.max())
    assert [first.get_color(), second.get_color()] == [line.get_color() for line in fits[:2]]
    assert names(ax) == ["moeiw 1", "moeiw 2", "gie"]
    ax = plotting.density(LONGER, plotting.density(FIT, color="red"), color="blue")
    assert {bar.get_facecolor()[:3] for bar in ax.patches} == {to_rgb("red"), to_rgb("blue")}


@pytest.mark.parametrize("plot", [*CURVES, "probability", "pp"])
def test_a_second_call_crops_nothing(plot):
    draw = getattr(plotting, plot)
    for one, other in [(LONGER, FIT), (FIT, FEW)]:
        ax = draw(one)
        before, scale = ax.viewLim.frozen(), ax.get_xscale()
        after = draw(other, ax).viewLim
        assert np.all(after.min <= before.min) and np.all(after.max >= before.max)
        assert ax.get_xscale() == scale


def test_a_distribution_does_not_stretch_the_datas_axes():
    ax = plotting.survival(FIT)
    limits = ax.get_xlim()
    assert plotting.survival(iw.fisk(1, scale=500), ax).get_xlim() == limits


@pytest.mark.parametrize("plot", ["density", "qq"])
@pytest.mark.parametrize("fit", [FEW, iw.fit(1234 * PIGS, "gie"), iw.fit(PIGS / 1e5, "gie")])
def test_tick_labels_do_not_touch(plot, fit):
    ax = getattr(plotting, plot)(fit, small())
    ax.figure.draw_without_rendering()
    for axis in (ax.xaxis, ax.yaxis):
        boxes = [label.get_window_extent() for label in axis.get_ticklabels()]
        assert len(boxes) >= 2 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_legend_covers_no_bar():
    flat = np.linspace(10, 11, 200)
    ax = iw.compare(flat, ["weibull", "lognormal"]).plot(small())
    ax.figure.draw_without_rendering()
    bars = [bar.get_window_extent() for bar in ax.patches]
    assert ax.get_legend().get_window_extent().count_overlaps(bars) == 0


def test_the_observed_hazard_stays_on_the_axes():
    clustered = np.r_[np.linspace(1, 20, 30), np.linspace(10, 10.01, 30)]
    for fit in (iw.fit(clustered, "gie"), FIT, FEW):
        ax = plotting.hazard(fit)
        assert ax.patches[0].get_data().values.max() < ax.get_ylim()[1] < 3


def test_grouped_data_has_a_bar_for_each_group():
    bars = plotting.density(iw.fit(GROUPED, "weibull")).patches
    found = [(bar.get_x(), bar.get_width() * bar.get_height()) for bar in bars]
    assert_allclose(found, [(0, 0.1), (8, 0.1), (9, 0.5)])


def test_coverage_has_a_line_at_its_level():
    ax = iw.simulate(iw.frechet(2), [10, 20], 20, level=0.8, rng=1).plot().axes[-1]
    assert ax.get_ylabel() == "coverage" and list(ax.lines[-1].get_ydata()) == [0.8, 0.8]


@pytest.mark.parametrize(
    "fit",
    [
        iw.fit(iw.Sample([1, 2, 4, 9, 50, 50], event=[1, 1, 1, 1, 0, 0]), "rtfiw"),
        iw.fit([12, 13, 15, 19, 24, 31, 48, 90], "exponentiated_frechet"),
        iw.fit(iw.Sample([1, 2], event=[1, 0]), "exponential"),
        iw.fit(iw.Sketch().update(PIGS * 1e200), "invweibull"),
        iw.fit(iw.Sample(PIGS, entry=10, cutoff=400, resolution=1), "weibull"),
    ],
    ids=["no bound", "limit", "one failure", "sketch", "window"],
)
def test_awkward_fits_draw(fit):
    figure, grid = plt.subplots(2, 2)
    for plot, ax in zip(["probability", "ttt", "hazard", "density"], grid.flat, strict=True):
        getattr(plotting, plot)(fit, ax)
        assert np.isfinite(ax.viewLim.get_points()).all()
        assert all(np.isfinite(line.get_ydata()).any() for line in ax.lines)
    figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plotting.probability(FIT, scale="gie"), ValueError, "unknown scale"),
        (lambda: plotting.probability(iw.Sample([1], event=False)), ValueError, "no point"),
        (lambda: plotting.ttt(iw.Sample([1], event=False)), ValueError, "needs a failure"),
        (lambda: plotting.ttt(iw.frechet(0.5)), ValueError, "infinite"),
        (lambda: plotting.hazard(iw.frechet([1, 2])), ValueError, "single numbers"),
        (lambda: plotting.hazard(iw.frechet), TypeError, "parameters first"),
    ],
)
def test_bad_requests_name_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()
