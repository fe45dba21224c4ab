"""Where an interval or a test is not to be taken at its word."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import silenced
from .._core.types import Array
from .._data.objective import FEWEST_COMPRESSED
from .._fitting.problem import Fitted
from .._fitting.specification import Specification
from .._kernels.codes import Role, Status
from .region import Explorer
from .wald import Confidence

# The likelihood contradicts a 95% interval that does not reach as far as its own 90% interval, or
# that reaches past its 99% one. These are the drops at which those end.
_TOO_SHORT, _TOO_LONG = (Confidence(level).z ** 2 / 2 for level in (0.9, 0.99))

# The figures in these notes are from `make coverage`, and docs/accuracy.md has them in full.
_FEW = 25  # failures for each parameter: between the two sizes that it measures
_SHORT_BY_SPIKE = (
    "in simulations of this model, 95% profile intervals of parameters covered as little as 66% "
    "with 30 units and 89% with 300"
)
_WIDE = (
    "with so few failures, 95% profile intervals of such a model are wider than need be; in "
    "simulations they covered up to 100%"
)
# The least coverage in the life tests, in per cent, from each number of failures for a parameter
# up to the next. A method that is left out has met the aim.
_LEAST_COVERAGE = {
    1.0: {"profile": 70, "wald": 42, "bootstrap": 40},
    1.5: {"profile": 81, "wald": 58, "bootstrap": 69},
    2.5: {"profile": 87, "wald": 73, "bootstrap": 76},
    5.0: {"wald": 82, "bootstrap": 82},
    10.0: {"wald": 89, "bootstrap": 88},
}
_LEAST_WALD_BY_SPIKE = 58
_SHORT_PROFILE = (
    "with so few failures for each parameter, 95% profile limits covered as little as {}% in "
    "simulations"
)
_SHORT = (
    "with so few failures for each parameter, 95% limits by this method covered as little as {}% "
    "in simulations; prefer method='profile'"
)
_AS_KNOWN = "the delta method takes the fit's edge or limit as known; prefer method='profile'"
_TIMID = "in simulations of such fits, this test at 5% rejected a true model under 3% of the time"
_ROUGH_SIZE = "in simulations of this model, these tests at 5% rejected it 2.2 to 7.3% of the time"
_UNSURE = "in simulations of such fits, this test at 5% rejected a true model 1 to 12% of the time"


class Intervals(dict[str, tuple[Any, Any]]):
    """A dict of intervals that prints with its notes. It is stored as a plain one."""

    def __init__(self, ends: Mapping[str, tuple[Any, Any]], notes: Sequence[str]) -> None:
        super().__init__(ends)
        self.notes = tuple(notes)

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *(f"note: {note}" for note in self.notes)])

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def contradicted(
    fitted: Fitted, intervals: dict[str, tuple[float, float]], *, local: bool = False
) -> list[str]:
    """List the parameters whose 95% intervals the likelihood contradicts.

    It takes one search at each end, perhaps only a `local` one, and where they find nothing
    amiss, a look for other peaks.
    """
    intervals = {name: ends for name, ends in intervals.items() if not np.isnan(ends).any()}
    if not intervals:
        return []
    with np.errstate(all="ignore"), silenced():
        explorer = Explorer(fitted, 0.95)
        found = set()
        slices = explorer.slices
        top = explorer.top
        # On many rows that do not compress, only a search from the estimate is cheap.
        is_long = slices.problem.rows > FEWEST_COMPRESSED and fitted.spec.family.has_kernel
        points = [top]
        for name, ends in intervals.items():
            for end in ends:
                points.append(slices.best({name: end}, top, local=local or is_long))
                if top.loglik - points[-1].loglik > _TOO_LONG:
                    found.add(name)

        def look() -> None:
            for point in points:
                if top.loglik - point.loglik < _TOO_SHORT:
                    for name in intervals.keys() & point.params.keys():
                        if not intervals[name][0] < point.params[name] < intervals[name][1]:
                            found.add(name)

        look()
        if len(found) < len(intervals) and not is_long:
            points = explorer.scan()
            look()
    return [name for name in intervals if name in found]


class _Traits(NamedTuple):
    """What sets apart the fits for which large-sample theory was measured to fail."""

    failures: float  # for each estimated parameter, a regression's coefficients among them
    parameters: int
    is_censored: bool
    has_bound: bool  # that is estimated, as are the next two
    has_form_param: bool
    has_spike: bool

    @classmethod
    def of(cls, fitted: Fitted) -> "_Traits":
        running = fitted.data._counts().get("right-censored", 0)
        return cls.given(fitted.spec, fitted.data.n - running, is_censored=bool(running))

    @classmethod
    def given(cls, spec: Specification, failures: float, *, is_censored: bool = False) -> "_Traits":
        family = spec.family
        free = spec.free
        return cls(
            failures / len(free) if free else math.inf,
            len(free),
            is_censored,
            family.bound in free,
            family.named(Role.FORM_PARAM) in free,
            family.spike in free,
        )

    @property
    def is_small(self) -> bool:
        """Whether it has few failures."""
        return self.failures < _FEW

    def least_coverage(self, method: str) -> int | None:
        """Return the least that a method covered with as few failures, if that missed the aim."""
        if not self.is_small:
            return None
        # The steep fall comes of estimating a spread as well as a location.
        failures = self.failures if self.parameters > 1 else _FEW
        measured = [count for count in _LEAST_COVERAGE if count <= failures]
        return _LEAST_COVERAGE[max(measured, default=min(_LEAST_COVERAGE))].get(method)

    @property
    def is_irregular(self) -> bool:
        """Whether Pareto's law, which starts at the smallest value, is a limit beside the spike."""
        return self.has_spike and self.has_form_param


def profile_notes(fitted: Fitted) -> list[str]:
    """Say where likelihood-ratio intervals at 95% are known to cover outside 92 to 98%."""
    fit = _Traits.of(fitted)
    if fit.is_irregular:
        return [_SHORT_BY_SPIKE]
    if least := fit.least_coverage("profile"):
        return [_SHORT_PROFILE.format(least)]
    hardships = fit.is_censored + fit.has_bound + fit.has_form_param
    return [_WIDE] if fit.is_small and hardships > 1 else []


def _coverage_notes(spec: Specification, fit: _Traits, method: str) -> list[str]:
    least = fit.least_coverage(method) if spec.method == "mle" else None
    if least and fit.is_irregular and method == "wald":
        least = min(least, _LEAST_WALD_BY_SPIKE)
    return [_SHORT.format(least)] if least else []


def prediction_notes(fitted: Fitted, method: str) -> list[str]:
    """Say where the limits of a quantity are known not to cover as they claim."""
    if method == "profile":
        return profile_notes(fitted)
    notes = _coverage_notes(fitted.spec, _Traits.of(fitted), method)
    if method == "wald" and fitted.estimate.status != Status.CONVERGED:
        return [_AS_KNOWN, *notes]
    return notes


def delta_notes(spec: Specification, statuses: np.ndarray, failures: Array) -> Counter[str]:
    """Count the `prediction_notes` of the delta method over many fits."""
    notes = Counter({_AS_KNOWN: int(np.count_nonzero(statuses != Status.CONVERGED))})
    few, counts = np.unique(failures[failures < _FEW * len(spec.free)], return_counts=True)
    for number, count in zip(few.tolist(), counts.tolist(), strict=True):
        for note in _coverage_notes(spec, _Traits.given(spec, number), "wald"):
            notes[note] += count
    return notes


def gof_notes(fitted: Fitted) -> list[str]:
    """Say where simulated p-values at 5% are known to reject outside 3 to 7%."""
    return [_ROUGH_SIZE] if _Traits.of(fitted).is_irregular else []


def lr_test_notes(full: Fitted) -> list[str]:
    """Say where `lr_test` at 5% is known to reject outside 3 to 7%."""
    fit = _Traits.of(full)
    if fit.has_bound and (fit.is_censored or fit.has_form_param):
        return [_TIMID]
    return [_UNSURE] if fit.is_irregular or (fit.is_small and fit.is_censored) else []
