"""What `Fits` answers for a whole batch is what each sample's own `fit` answers."""

import pickle
import tracemalloc
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw

LAW = iw.moeiw(2.0, 2.5, 1.5)
MEASURES = ["ks", "cvm", "ad", "cvm_star", "ad_star"]
MEASURES += [f"{name}_pvalue" for name in MEASURES]
CRITERIA = ["loglik", "aic", "aicc", "bic", "hqic"]
# In a mixed batch the search takes other steps, and ends within its tolerance of the single fit.
SEARCH = 1e-6
QUESTIONS = [
    ("ppf", [0.9, 0.1, 0.1, np.nan], {}),
    ("sf", [[0.5], [2.0]], {"given": [0.2, 0.8, 3.0], "side": "lower"}),
    ("cdf", 1.0, {"level": 0.8}),
    ("cumulative_hazard", [0.0, 1.0, np.inf], {}),
    ("hazard", [0.3, 1.5], {}),
    ("isf", [0.0, 1e-12, 1.0], {"given": 1.0}),
    ("return_level", [100, 2], {"side": "upper"}),
    ("restricted_mean", [1.0, 3.0], {}),
    ("mean_residual_life", [1.0, 2.0], {}),
    ("mean", None, {}),
    ("sf", [1.0, 2.0], {"level": None}),
]


def draws(count, n, seed=0):
    return LAW.rvs((count, n), random_state=seed)


def observed(kind, x):
    if kind == "right":
        return iw.Sample(np.minimum(x, 2.5), event=x < 2.5)
    if kind == "left":
        return iw.Sample.from_intervals(np.where(x < 1, 0, x), np.maximum(x, 1))
    if kind == "interval":
        return iw.Sample.from_intervals(np.floor(4 * x) / 4, np.floor(4 * x) / 4 + 0.25)
    if kind == "truncated":
        return iw.Sample(x, entry=x * np.linspace(0, 0.7, x.size))
    if kind == "truncated and right":
        return iw.Sample(np.minimum(x, 2.5), event=x < 2.5, entry=x.min() / 2)
    if kind == "weighted":
        return iw.Sample(x, weights=0.5 + np.arange(x.size) % 3)
    if kind == "resolution":
        return iw.Sample(x.round(1), resolution=0.1)
    return {"exact": x, "rounded": x.round(1), "failed": np.ones(x.size)}[kind]


KINDS = ["exact", "right", "failed", "left", "interval", "truncated", "truncated and right"]
KINDS += ["weighted", "resolution", "rounded"]


def mixed():
    """Every kind of sample, each at two lengths."""
    return [
        observed(kind, draws(1, n, seed)[0]) for seed, kind in enumerate(KINDS) for n in (23, 70)
    ]


def singles(samples, model, **options):
    """Each sample's own fit, by its place, unless it has none."""
    fits = {}
    for place, sample in enumerate(samples):
        try:
            fits[place] = iw.fit(sample, model, **options)
        except iw.FitError:
            continue
    return fits


def log_size(values):
    with np.errstate(divide="ignore"):
        return np.log(np.abs(values))


def assert_rows(found, expected, rtol, atol=0):
    """The places that `expected` leaves out must be nan."""
    for place, row in enumerate(found):
        assert_allclose(row, expected.get(place, np.nan), rtol, atol, err_msg=f"sample {place}")


def assert_counted(notes, answers, count):
    counts = Counter(note for answer in answers for note in answer.notes)
    exact = {f"{number} of {count} fits: {note}" for note, number in counts.items()}
    assert all(note in exact or "numbers of their own" in note for note in notes)
    assert sum(int(note.split()[0]) for note in notes) == counts.total()


def assert_predictions(fits, alone, name, at, **options):
    found = fits.predict(name, at, **options)
    expected = {place: fit.predict(name, at, **options) for place, fit in alone.items()}
    for end in ("value", "low", "high"):
        # Limits are found for a log, and those of a poor fit lie tens of decades out.
        logs = {i: log_size(getattr(e, end)) for i, e in expected.items()}
        assert_rows(log_size(getattr(found, end)), logs, SEARCH, SEARCH)
    assert found.value.shape == (len(fits), *np.shape(expected[min(expected)].value))
    assert_counted(found.notes, expected.values(), len(fits))


def assert_gof(fits, alone, *arguments):
    found = fits.gof(*arguments)
    expected = {place: fit.gof(*arguments) for place, fit in alone.items()}
    for name in [*MEASURES, "n"]:
        assert_rows(
            getattr(found, name), {i: getattr(e, name) for i, e in expected.items()}, SEARCH
        )
    assert_counted(found.notes, expected.values(), len(fits))


def assert_intervals(fits, alone, *arguments, **options):
    found = fits.confint(*arguments, **options)
    expected = {place: fit.confint(*arguments, **options) for place, fit in alone.items()}
    assert list(found) == list(fits.params)
    for name, ends in found.items():
        assert_rows(np.transpose(ends), {i: e[name] for i, e in expected.items()}, SEARCH)


def assert_attributes(fits, alone):
    for name in [*CRITERIA, "n"]:
        assert_rows(
            getattr(fits, name), {i: getattr(fit, name) for i, fit in alone.items()}, SEARCH
        )
    for place, cov in enumerate(fits.cov):
        if place not in alone:
            assert np.isnan(cov).all()
            continue
        errors = np.array(list(alone[place].se.values()))
        unit = np.nan_to_num(np.outer(errors, errors), nan=1)
        assert_allclose(cov / unit, alone[place].cov / unit, 0, SEARCH)
    assert {fit.k for fit in alone.values()} == {fits.k}


@pytest.mark.filterwarnings("ignore::invweib.ConvergenceWarning")
@pytest.mark.parametrize(
    "model", [*iw.models, stats.gamma, stats.norm], ids=lambda m: getattr(m, "name", m)
)
def test_every_model_answers_as_its_single_fits_do(model):
    samples = [*draws(3, 40), observed("right", draws(1, 60, 1)[0]), [1.0, np.nan]]
    fits = iw.fit_many(samples, model)
    alone = singles(samples[:-1], model)
    assert_attributes(fits, alone)
    assert_intervals(fits, alone)
    assert_predictions(fits, alone, "ppf", [0.1, 0.9])
    assert_predictions(fits, alone, "sf", 1.5, given=0.8)
    assert_gof(fits, alone)


@pytest.mark.parametrize("model", ["moeiw", "weibull"])
def test_every_kind_of_censoring_in_one_batch(model):
    fits = iw.fit_many(mixed(), model)
    alone = singles(mixed(), model)
    assert len(alone) == len(fits) - 2
    assert_attributes(fits, alone)
    assert_intervals(fits, alone, 0.9, "wald")
    assert_predictions(fits, alone, "ppf", [0.01, 0.5])
    assert_gof(fits, alone)


@pytest.mark.parametrize(("name", "at", "options"), QUESTIONS)
def test_every_quantity_among_peaks_edges_and_limits(name, at, options):
    samples = draws(8, 12, 3)
    for model in ("moeiw", "teir") if name.startswith("mean") else ("moeiw", "ngiw"):
        fits = iw.fit_many(samples, model)
        assert model != "ngiw" or set(fits.status) == {"converged", "boundary", "limit"}
        with warnings.catch_warnings(action="ignore", category=iw.ConvergenceWarning):
            assert_predictions(fits, singles(samples, model), name, at, **options)


def test_an_infinite_mean_has_likelihood_ratio_limits():
    samples = iw.invweibull.rvs(1.05, size=(8, 30), random_state=0)
    fits = iw.fit_many(samples, "invweibull")
    assert 0 < np.isinf(fits.predict("mean").value).sum() < 8
    assert_predictions(fits, singles(samples, "invweibull"), "mean", None)


def test_limits_that_bend_back_are_traced_for_each_fit():
    samples = [iw.Sample(np.minimum(x, 0.9), event=x < 0.9) for x in draws(12, 20, 4)]
    fits = iw.fit_many(samples, "weibull")
    alone = singles(samples, "weibull")
    assert_predictions(fits, alone, "ppf", 1e-4, level=0.999)
    assert_predictions(fits, alone, "cdf", [0.01, 0.5, 30], level=0.999)


@pytest.mark.parametrize(
    ("model", "options"),
    [("moeiw", {"fixed": {"beta": 2.5}}), ("weibull", {"free_loc": True})],
)
def test_fixed_parameters_and_a_free_location(model, options):
    samples = [x - 3 * ("free_loc" in options) for x in (*draws(3, 50), draws(1, 30, 1)[0])]
    fits = iw.fit_many(samples, model, **options)
    alone = singles(samples, model, **options)
    assert_attributes(fits, alone)
    assert_intervals(fits, alone)
    assert_predictions(fits, alone, "ppf", [0.1, 0.5])
    assert_gof(fits, alone)


def test_the_methods_that_take_the_samples_in_turn():
    samples = [*draws(2, 30), observed("right", draws(1, 30, 1)[0]), np.ones(5)]
    fits = iw.fit_many(samples, "weibull")
    alone = singles(samples, "weibull")
    assert_intervals(fits, alone, 0.9, "profile")
    assert_intervals(fits, alone, 0.9, "bootstrap", replicates=59, rng=3)
    assert_predictions(fits, alone, "sf", [1.0, 2.0], method="profile")
    assert_predictions(fits, alone, "ppf", 0.1, method="bootstrap", replicates=59, rng=3)
    assert_gof(fits, alone, 49, 3)
    assert fits.gof(49, 3).replicates.tolist() == [49, 49, 49, 0]


def test_another_estimator_has_only_the_bootstrap():
    samples = draws(3, 30)
    fits = iw.fit_many(samples, "weibull", method="mps")
    alone = singles(samples, "weibull", method="mps")
    assert_attributes(fits, alone)
    assert_gof(fits, alone)
    assert_predictions(fits, alone, "ppf", 0.1, level=None)
    assert_predictions(fits, alone, "ppf", 0.1, method="bootstrap", replicates=59, rng=1)
    for ask in (fits.confint, lambda: fits.predict("mean")):
        with pytest.raises(ValueError, match="maximum likelihood"):
            ask()


def test_a_wald_quantile_against_its_closed_form():
    fits = iw.fit_many(draws(50, 40), "invweibull")
    c, scale = fits.params.values()
    y = -np.log(-np.log(0.3))
    slopes = np.array([-y / c**2, 1 / scale]).T
    error = np.sqrt(np.einsum("ia,iab,ib->i", slopes, fits.cov, slopes))
    logs = np.log(scale) + y / c + np.outer([0, -1, 1], stats.norm.ppf(0.975) * error)
    assert_allclose(list(fits.predict("ppf", 0.3)), np.exp(logs), 1e-8)


def test_the_axes_of_the_samples_come_first():
    cube = draws(6, 30).reshape(2, 3, 30).transpose(0, 2, 1)
    fits = iw.fit_many(cube, "weibull", axis=1)
    one = iw.fit(cube[1, :, 2], "weibull")
    at = [[0.1], [0.5], [0.7], [0.9]]
    found = fits.predict("ppf", at)
    assert found.low.shape == (2, 3, 4, 1) and fits.cov.shape == (2, 3, 2, 2)
    assert_allclose(found.low[1, 2], one.predict("ppf", at).low, 1e-8)
    assert_allclose(fits.confint()["c"][1][1, 2], one.confint()["c"][1], 1e-9)
    assert_allclose(fits.gof().ad[1, 2], one.gof().ad, 1e-9)
    assert_allclose(fits.bic[1, 2], one.bic, 1e-12)
    assert_array_equal(found.to_pandas().loc[(1, 2)]["low"], found.low[1, 2, :, 0])
    assert fits.gof().to_pandas().loc[(1, 2), "ad"] == fits.gof().ad[1, 2]
    assert "(1, 2)" in str(found)
    lone = iw.fit_many(cube[1, :, 2], "weibull", axis=0)
    assert lone.predict("ppf", at).low.shape == (4, 1) and lone.gof().ks.shape == ()
    assert "sample" in str(lone.predict("mean")) and "1 fits" in str(lone.gof())


def test_labels_name_the_rows_of_each_answer():
    frame = pd.DataFrame({"part": np.repeat(["b", "a<"], 30), "life": draws(1, 60)[0]})
    fits = iw.fit_many(frame.groupby("part")["life"], "weibull")
    for answer in (fits.predict("ppf", 0.1), fits.gof()):
        again = pickle.loads(pickle.dumps(answer))
        assert again.to_pandas().equals(answer.to_pandas()) and str(again) == str(answer)
        assert answer.to_pandas().index.equals(fits.to_pandas().index)
    found = fits.predict("ppf", 0.1)
    assert found.to_pandas().loc["b", "low"] == pytest.approx(fits["b"].predict("ppf", 0.1).low)
    assert "a&lt;" in found._repr_html_()


@pytest.mark.parametrize("samples", [[], [[1.0, 1.0], []]])
def test_a_batch_with_no_fit_answers_nan(samples):
    fits = iw.fit_many(samples, "weibull")
    blank = np.full(len(samples), np.nan)
    answers = [fits.n, fits.aicc, fits.hqic, fits.cov[:, 0, 0], fits.gof().ks, fits.gof(9).ks]
    answers += [*fits.predict("mean"), *fits.predict("sf", 1, method="profile")]
    for answer in [*answers, *fits.confint()["c"], *fits.confint(method="bootstrap")["c"]]:
        assert_array_equal(answer, blank)
    assert str(fits.gof()) and str(fits.predict("mean"))


def test_bad_arguments_are_refused_as_for_one_fit():
    fits = iw.fit_many(draws(2, 20), "weibull")
    for words, ask in {
        "level": lambda fit: fit.confint(95),
        "interval method": lambda fit: fit.confint(method="walt"),
        "unknown quantity": lambda fit: fit.predict("b10"),
        "unknown method": lambda fit: fit.predict("mean", method="delta"),
        "probabilities": lambda fit: fit.predict("ppf", 10),
        "broadcast": lambda fit: fit.predict("sf", [1, 2], given=[0, 0, 0]),
        "replicates": lambda fit: fit.gof(-1),
        "negative": lambda fit: fit.gof(9, -1),
    }.items():
        for subject in (fits, fits[0]):
            with pytest.raises(ValueError, match=words):
                ask(subject)
    with pytest.raises((ValueError, MemoryError)):
        iw.fit_many(draws(2000, 5), "weibull").predict("sf", np.broadcast_to(1.0, 10**8))


def test_a_warning_is_given_once_with_its_count():
    samples = [observed("right", x) for x in draws(3, 60)]
    fits = iw.fit_many(samples, "rtfiw")
    with pytest.warns(iw.ConvergenceWarning, match="^3 of 3 fits: ") as caught:
        fits.confint(method="bootstrap", replicates=39, rng=0)
    assert len(caught) == 1


def test_the_notes_of_the_searches_are_counted():
    samples = draws(8, 12, 3)
    fits = iw.fit_many(samples, "ngiw")
    for words in ("spike", "nearest that doubles hold"):
        expected = sum(words in " ".join(iw.fit(x, "ngiw").notes) for x in samples)
        [note] = [note for note in fits.notes if words in note]
        assert note.startswith(f"{expected} of 8 fits: ")
    assert fits.notes[0] in str(fits)


def test_samples_that_are_only_referred_to():
    samples = draws(20_000, 15)
    fits = iw.fit_many(samples, "moeiw")
    places = [0, 12_345, 19_999]
    assert_allclose(fits.gof().ad[places], [iw.fit(samples[i], "moeiw").gof().ad for i in places])
    samples[12_345, 3] *= 1 + 1e-9
    with pytest.raises(ValueError, match="sample 12345 has changed"):
        fits.gof()
    stored = pickle.loads(pickle.dumps(fits))
    with pytest.raises(ValueError, match="without their samples"):
        stored.gof()
    assert_array_equal(list(stored.predict("ppf", 0.1)), list(fits.predict("ppf", 0.1)))


def test_limits_that_need_a_sample_which_was_not_stored():
    fits = iw.fit_many(draws(8, 12, 3), "ngiw")
    state = fits.__getstate__()
    del state["samples"]
    stored = iw.Fits.__new__(iw.Fits)
    stored.__setstate__(state)
    with pytest.warns(iw.ConvergenceWarning, match="5 of 8 fits: no limits.* not stored"):
        found = stored.predict("ppf", 0.1)
    assert_array_equal(found.value, fits.predict("ppf", 0.1).value)
    assert_array_equal(np.isnan(found.low), fits.status == "limit")


def test_fits_stored_in_format_1_are_fitted_again_for_their_covariance():
    fits = iw.fit_many(mixed(), "weibull")
    state = fits.__getstate__()
    keys = ("params", "se", "loglik", "codes", "reasons")
    state |= {"format_version": 1, "results": {key: state["results"][key] for key in keys}}
    old = iw.Fits.__new__(iw.Fits)
    old.__setstate__(state)
    old = pickle.loads(pickle.dumps(old))
    assert_array_equal(old.cov, fits.cov)
    assert_array_equal(old.bic, fits.bic)
    assert_array_equal(list(old.predict("sf", 1)), list(fits.predict("sf", 1)))
    del state["samples"]
    old = iw.Fits.__new__(iw.Fits)
    old.__setstate__(state)
    assert_array_equal(old.confint()["c"], fits.confint()["c"])
    assert_array_equal(old.predict("mean", level=None).value, fits.predict("mean").value)
    with pytest.raises(ValueError, match="without their samples"):
        old.predict("mean")


def test_progress_counts_every_fit_and_threads_change_nothing():
    fits = iw.fit_many(draws(5000, 30), "weibull")
    for ask in (
        lambda **options: list(fits.predict("sf", 1.0, **options)),
        lambda **options: fits.gof(**options).to_pandas(),
    ):
        told = []
        with iw.set_threads(3):
            threaded = ask(progress=lambda *counts, told=told: told.append(counts))
        assert len(told) > 1 and told[-1] == (5000, 5000)
        with iw.set_threads(1):
            assert_array_equal(ask(), threaded)


def peak_of(ask):
    tracemalloc.start()
    try:
        with iw.set_threads(1):
            ask()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_grows_only_with_the_answers():
    def peaks(count):
        fits = iw.fit_many(draws(count, 40), "weibull")
        return peak_of(lambda: fits.predict("sf", 1.0)), peak_of(fits.gof)

    for few, many in zip(peaks(8000), peaks(32_000), strict=True):
        assert many - few < 24_000 * 8 * 20  # Half of what the samples take.


def test_the_groups_of_a_life_test_do_not_keep_its_scheme():
    x = np.sort(draws(1, 40)[0])
    sample = iw.Sample.progressive(x, [0] * 39 + [5])
    groups = np.arange(41) % 2
    fits = iw.fit_many(sample, "weibull", groups=groups)
    odd = iw.fit(x[1::2], "weibull")
    assert fits[1].params == pytest.approx(odd.params)
    assert fits.gof().ad[1] == pytest.approx(odd.gof().ad)


def test_changing_the_arrays_that_were_handed_out_changes_no_answer():
    fits = iw.fit_many(draws(3, 30), "weibull")
    before = [*fits.predict("ppf", 0.1), *fits.confint()["c"], fits.gof().ks_pvalue]
    for array in (fits.params["scale"], fits.se["c"], fits.n, fits.cov):
        array *= 24
    assert_array_equal(
        [*fits.predict("ppf", 0.1), *fits.confint()["c"], fits.gof().ks_pvalue], before
    )


def test_memory_stays_flat_where_the_long_samples_lie_together():
    def peak(long):
        lengths = np.r_[np.full(long, 5000), np.full(12_000, 5)]
        groups = np.repeat(np.arange(lengths.size), lengths)
        fits = iw.fit_many(draws(1, groups.size)[0], "weibull", groups=groups)
        return peak_of(fits.gof)

    assert peak(120) < 1.5 * peak(30)


def test_notes_that_differ_only_in_their_numbers_are_counted_as_one():
    ends = np.linspace(1.6, 2.5, 12)
    pairs = zip(draws(12, 20), ends, strict=True)
    fits = iw.fit_many(
        [iw.Sample(np.minimum(x, end), event=x < end) for x, end in pairs], "weibull"
    )
    [note] = [note for note in fits.gof(19, 1).notes if "type I censoring" in note]
    assert note.startswith("12 of 12 fits: with numbers of their own, as in: ")
    assert note.endswith("at 1.6")
