"""The joint fit of a strength and a stress."""

import pickle

import numpy as np
import pytest
from cases import TYPICAL
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")
RNG = np.random.default_rng(11)
STRENGTH, STRESS = (
    iw.moeiw.rvs(1.5, 2.5, 5, size=80, random_state=RNG),
    iw.moeiw.rvs(1.5, 2.5, 0.8, size=60, random_state=RNG),
)
CASES = [("alpha", "beta"), ("beta",), ("theta",), ("beta", "theta"), ()]


def laws(fit, values):
    named = dict(zip(fit.params, values, strict=True))
    return [
        fit.model(**{n: named.get(n, named.get(f"{n}_{side}")) for n in fit.strength.kwds})
        for side in ("strength", "stress")
    ]


def loglik(fit, values, samples=(STRENGTH, STRESS)):
    return sum(law.logpdf(x).sum() for law, x in zip(laws(fit, values), samples, strict=True))


def differences(function, at, step):
    steps = np.diag(step * np.abs(at))
    return np.array([(function(at + h) - function(at - h)) / (2 * h.sum()) for h in steps])


@pytest.mark.parametrize("shared", CASES)
def test_the_fit_is_the_maximum_with_its_curvature(shared):
    fit = iw.fit_stress_strength(STRENGTH, STRESS, shared=shared)
    at = np.array(list(fit.params.values()))
    assert fit.status == "converged" and fit.k == at.size == 6 - len(shared)
    assert fit.loglik == pytest.approx(loglik(fit, at), abs=1e-9)
    assert all(fit.strength.kwds[name] == fit.stress.kwds[name] for name in shared)
    climbed = optimize.minimize(lambda u: -loglik(fit, np.exp(u)), np.zeros(at.size))
    assert -climbed.fun <= fit.loglik + 1e-8

    hessian = differences(lambda p: differences(lambda q: loglik(fit, q), p, 1e-4), at, 1e-4)
    assert_allclose(
        np.linalg.inv(fit.cov) * at * at[:, None], -hessian * at * at[:, None], rtol=1e-4, atol=1e-3
    )

    slopes = differences(lambda p: special.logit(iw.stress_strength(*laws(fit, p))), at, 1e-6)
    margin = stats.norm.ppf(0.95) * np.sqrt(slopes @ fit.cov @ slopes)
    expected = special.expit(special.logit(fit.reliability) + np.array([-margin, margin]))
    assert_allclose(fit.confint(0.9), expected, rtol=1e-6)


def test_okashas_first_case_has_a_closed_form():
    fit = iw.fit_stress_strength(STRENGTH, STRESS)
    k = fit.params["theta_strength"] / fit.params["theta_stress"]
    assert fit.reliability == pytest.approx(k * (k - 1 - np.log(k)) / (k - 1) ** 2, rel=1e-12)
    swapped = iw.fit_stress_strength(STRESS, STRENGTH)
    assert_allclose(swapped.confint(), 1 - np.array(fit.confint())[::-1], rtol=1e-6)


def test_the_peak_at_a_tiny_theta_is_found():
    x = iw.moeiw.rvs(0.5, 0.7, 0.8, size=30, random_state=85)
    alone = iw.fit(x, "moeiw")
    assert alone.params["theta"] < 1e-3
    assert iw.fit(x, "moeiw", start={"theta": 3}).loglik < alone.loglik - 0.2
    for shared in CASES[:2]:
        assert iw.fit_stress_strength(x, x, shared=shared).loglik == pytest.approx(
            2 * alone.loglik, abs=1e-7
        )


@pytest.mark.parametrize(
    "model", sorted(TYPICAL.keys() - {"mogiw", "mofr", "gir", "moeiw", "ngir"})
)
def test_every_model_lies_between_the_pooled_and_the_separate_fits(model):
    x = iw.datasets.load("repair_times")
    first, second = x[::2] * 1.2, x[1::2]
    separate = [iw.fit(part, model) for part in (first, second)]
    pooled = iw.fit(np.r_[first, second], model)
    names = [name for name in pooled.params if name not in pooled.fixed]
    fit = iw.fit_stress_strength(first, second, model, shared=names[-1:])
    assert pooled.loglik - 1e-6 <= fit.loglik <= sum(part.loglik for part in separate) + 1e-6
    assert fit.loglik == pytest.approx(loglik(fit, fit.params.values(), (first, second)))
    low, high = fit.confint()
    assert 0 < low <= fit.reliability <= high < 1


@pytest.mark.parametrize("model", ["moeiw", "rtfiw", "miw", "tpl"])
def test_sharing_everything_pools_the_samples(model):
    pooled = iw.fit(PIGS, model)
    fit = iw.fit_stress_strength(PIGS[::2], PIGS[1::2], model, shared=pooled.params)
    assert_allclose(list(fit.params.values()), list(pooled.params.values()), rtol=1e-5)
    assert_allclose(fit.cov, pooled.cov, rtol=1e-4)
    assert (fit.status, fit.reliability, fit.confint()) == (pooled.status, 0.5, (0.5, 0.5))


def test_censored_truncated_and_weighted_samples():
    samples = (
        iw.Sample(np.minimum(STRENGTH, 3), event=STRENGTH <= 3, entry=STRENGTH.min() / 2),
        iw.Sample.from_intervals(np.floor(STRESS * 4) / 4, np.ceil(STRESS * 4) / 4, weights=2),
    )
    fit = iw.fit_stress_strength(*samples, "inverse_weibull", shared="beta")

    def loss(beta):
        return -sum(iw.fit(s, "inverse_weibull", fixed={"beta": beta}).loglik for s in samples)

    best = optimize.minimize_scalar(loss, (1, 3))
    assert_allclose([fit.params["beta"], fit.loglik], [best.x, -best.fun], rtol=1e-6)
    assert fit.n == (80, 120)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
@pytest.mark.parametrize(
    ("model", "shared"),
    [("moeiw", CASES[0]), ("moeiw", CASES[1]), ("moeiw", ()), ("rtfiw", "beta"), ("lw", "alpha")],
)
def test_the_unit_does_not_matter(model, shared, unit):
    plain = iw.fit_stress_strength(STRENGTH, STRESS, model, shared=shared)
    scaled = iw.fit_stress_strength(STRENGTH * unit, STRESS * unit, model, shared=shared)
    assert scaled.loglik + 140 * np.log(unit) == pytest.approx(plain.loglik, abs=1e-7)
    assert_allclose(scaled.confint(), plain.confint(), rtol=1e-5)


def test_steep_laws():
    samples = [
        iw.invweibull.rvs(1200, scale=scale, size=50, random_state=seed)
        for seed, scale in enumerate([1.4, 1.399])
    ]
    by_alpha = iw.fit_stress_strength(*samples, "inverse_weibull", shared="beta")
    by_scale = iw.fit_stress_strength(*samples, "invweibull", shared="c")
    assert_allclose(by_alpha.confint(), by_scale.confint(), rtol=1e-6)
    apart = iw.fit_stress_strength(samples[0], samples[1] / 2, "inverse_weibull", shared="beta")
    assert apart.loglik == pytest.approx(by_scale.loglik + 50 * np.log(2), abs=1e-8)
    with pytest.raises(iw.FitError):
        iw.fit_stress_strength(samples[0], samples[1] / 20, "inverse_weibull", shared="beta")
    with pytest.raises(iw.FitError, match="too far apart"):
        iw.fit_stress_strength(samples[0] ** 20, samples[1] ** 20 / 1e8)


def test_long_samples_and_sketches():
    rng = np.random.default_rng(1)
    samples = [iw.moeiw.rvs(1.5, 2.5, theta, size=40_000, random_state=rng) for theta in (5, 0.8)]
    fit = iw.fit_stress_strength(*samples)
    assert fit.loglik == pytest.approx(loglik(fit, fit.params.values(), samples), abs=1e-6)
    sketched = iw.fit_stress_strength(*(iw.Sketch().update(x) for x in samples))
    assert_allclose(sketched.confint(), fit.confint(), rtol=1e-7)


def test_the_interval_stays_inside_when_the_samples_are_far_apart():
    fit = iw.fit_stress_strength(STRENGTH * 1e4, STRESS, "inverse_weibull", shared="beta")
    low, high = fit.confint()
    assert 1 - 1e-5 < low < fit.reliability < high < 1
    swapped = iw.fit_stress_strength(STRESS, STRENGTH * 1e30, "inverse_weibull", shared="beta")
    low, high = swapped.confint()
    assert 0 < low < swapped.reliability < high < 1e-40


def test_coverage():
    rng, laws = np.random.default_rng(2), (iw.inverse_weibull(4, 2), iw.inverse_weibull(1, 2))
    hits = 0
    for _ in range(300):
        samples = (law.rvs(40, rng) for law in laws)
        low, high = iw.fit_stress_strength(*samples, "inverse_weibull", shared="beta").confint()
        hits += low < 0.8 < high
    assert abs(hits - 285) <= 11  # three standard errors


def test_it_prints_and_pickles():
    fit = iw.fit_stress_strength(STRENGTH, STRESS)
    assert "theta_stress" in repr(fit) and "P(strength &gt; stress)" in fit._repr_html_()
    stored = pickle.dumps(fit)
    assert b"format_version" in stored and b"invweib.inference" not in stored
    assert repr(pickle.loads(stored)) == repr(fit)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"stress": [1, -2]}, ValueError, "stress: row 1"),
        ({"shared": ["bta"]}, ValueError, "Did you mean 'beta'"),
        (
            {"model": "gie", "shared": ("alpha", "beta")},
            ValueError,
            "shared parameter of gie 'alpha'",
        ),
        ({"shared": 3}, TypeError, "names of parameters"),
        ({"strength": [2, 2], "shared": ()}, iw.FitError, "strength: no finite estimate"),
        ({"strength": [2, 2], "stress": [1, 1]}, iw.FitError, "no finite estimate"),
        ({"strength": iw.Sample([2, 3], event=False)}, iw.FitError, "no finite estimate"),
    ],
)
def test_bad_input_names_the_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        iw.fit_stress_strength(**{"strength": STRENGTH, "stress": STRESS, **arguments})


STRONG = iw.inverse_weibull.rvs(3, 2, size=50, random_state=1)
WEAK = iw.inverse_weibull.rvs(1, 2, size=50, random_state=2)


@pytest.mark.parametrize("model", ["inverse_weibull", "giw", "invweibull"])
def test_a_model_of_two_parameters_shares_its_shape(model):
    def coefficients(shape):
        return [1 / np.mean(x**-shape) for x in (STRONG, WEAK)]

    def loss(shape):
        pairs = zip((STRONG, WEAK), coefficients(shape), strict=True)
        return -sum(stats.invweibull.logpdf(x, shape, 0, a ** (1 / shape)).sum() for x, a in pairs)

    strong, weak = coefficients(optimize.minimize_scalar(loss, (1, 3)).x)
    fit = iw.fit_stress_strength(STRONG, WEAK, model)
    assert fit.reliability == pytest.approx(strong / (strong + weak), abs=1e-7)


def test_by_default_the_two_laws_of_any_model_can_differ(name):
    fit = iw.fit_stress_strength(STRONG, WEAK, name)
    low, high = fit.confint()
    assert 0.5 < low < fit.reliability < high


def test_sharing_everything_by_choice_is_noted():
    fit = iw.fit_stress_strength(STRONG, WEAK, "inverse_weibull", shared=("alpha", "beta"))
    assert fit.reliability == 0.5 and "whatever the data" in fit.notes[0]
    assert fit.notes[0] in str(pickle.loads(pickle.dumps(fit)))
