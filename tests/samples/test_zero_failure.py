"""The bound from a test without failures."""

import numpy as np
import pytest
from scipy import stats

import invweib as iw
from invweib._results.zero_failure import zero_failure_bound

HOURS, UNITS = np.array([300.0, 800, 1500]), np.array([12, 0.5, 8])
ENTRY = np.array([0, 500, 1400])


def survivors(hours=HOURS, **more):
    return iw.Sample(hours, event=np.zeros(len(hours), bool), **more)


@pytest.mark.parametrize("shape", [0.3, 2, 25])
@pytest.mark.parametrize("entry", [0 * ENTRY, ENTRY])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_weibayes(shape, entry, unit):
    data = survivors(unit * HOURS, weights=UNITS, entry=unit * entry)
    bound = zero_failure_bound(data, "weibull", fixed={"c": shape}, level=0.95)
    expected = (UNITS @ (HOURS**shape - (1.0 * entry) ** shape) / -np.log(0.05)) ** (1 / shape)
    assert bound.kwds["scale"] == pytest.approx(unit * expected, rel=1e-11)


@pytest.mark.parametrize("entry", [0 * ENTRY, ENTRY])
def test_every_model_with_a_scale(name, entry):
    model, data = iw.models[name], survivors(weights=UNITS, entry=entry)
    family = model._family
    scales = [n for n in family.domains if family.unit_power(n, {}) and n != family.bound]
    if not scales:
        with pytest.raises(ValueError, match="has no scale"):
            zero_failure_bound(data, model)
        return
    fixed = {n: {"b": 1e7}.get(n, 0.9) for n in family.domains if n != scales[-1]}
    bound = zero_failure_bound(data, model, fixed=fixed)
    assert np.prod((bound.sf(HOURS) / bound.sf(entry)) ** UNITS) == pytest.approx(0.1, rel=1e-9)


def test_scipys_models_and_data():
    data = stats.CensoredData(right=HOURS)
    bound = zero_failure_bound(data, stats.gamma, fixed={"a": 3})
    assert bound.sf(HOURS).prod() == pytest.approx(0.1)
    assert zero_failure_bound(data, "expon").mean() == pytest.approx(HOURS.sum() / np.log(10))


@pytest.mark.parametrize(
    ("data", "fixed", "error", "complaint"),
    [
        (HOURS, {"c": 2}, ValueError, "only right-censored"),
        (iw.Sample(HOURS, event=[0, 1, 0]), {"c": 2}, ValueError, "only right-censored"),
        (survivors(cutoff=2000), {"c": 2}, ValueError, "known to fail"),
        (survivors(), None, ValueError, "give c in fixed"),
        (survivors(), {"scale": 2}, ValueError, "leave scale out"),
        # The inverse Weibull's hazard is below c / x, whatever its scale.
        (survivors(entry=0.9 * HOURS), {"c": 2}, iw.FitError, "sets no bound"),
    ],
)
def test_what_is_refused(data, fixed, error, complaint):
    with pytest.raises(error, match=complaint):
        zero_failure_bound(data, "invweibull", fixed=fixed)
