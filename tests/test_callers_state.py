"""What the library must not do if threads are to leave the caller's settings alone."""

import re
import warnings
from pathlib import Path

import invweib as iw


def test_errstate_is_no_decorator():
    """On NumPy 1.26 its saved state is shared by all threads; use `ignoring_float_errors`."""
    sources = list(Path(iw.__file__).parent.rglob("*.py"))
    assert len(sources) > 100
    assert not [path for path in sources if re.search(r"@(np|numpy)\.errstate", path.read_text())]


def test_a_profile_prediction_never_swaps_the_warning_filters(monkeypatch):
    """SciPy 1.13's nnls does, and two such swaps at once leave a filter behind."""
    fits = [iw.fit(iw.datasets.load("guinea_pigs"), model) for model in ("weibull", "miw")]
    swaps, original = [], warnings.catch_warnings

    def counted(**options):
        swaps.append(options)
        return original(**options)

    monkeypatch.setattr(warnings, "catch_warnings", counted)
    for fit in fits:
        value, low, high = fit.predict("ppf", 0.1, method="profile")
        assert low < value < high
    assert not swaps
