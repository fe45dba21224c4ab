"""The priors of a model's parameters: checked once, and compiled where they are common."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._core.errors import silenced, unknown
from .._core.types import Array
from .._distributions.distribution import Distribution
from .._distributions.family import Family
from .._distributions.random_variables import as_frozen, lies_within
from .._distributions.registry import as_model, family_of, parameters_of
from .._fitting.specification import Specification, checked
from .._kernels import importance

MOST_FREE = 8  # parameters; the kernel's limit, and beyond where importance sampling serves
_SPREAD_POINTS = 200


class Terms(NamedTuple):
    """A log density in y = (x - loc) / scale: a constant, and a factor for each of five terms."""

    constant: float
    of_log: float = 0.0
    of_linear: float = 0.0
    of_inverse: float = 0.0
    of_square: float = 0.0
    of_log_square: float = 0.0


def _lognormal(s: float) -> Terms:
    return Terms(-math.log(s * math.sqrt(2 * math.pi)), -1, of_log_square=-0.5 / s**2)


_COMPILED: dict[str, Callable[..., Terms]] = {
    "gamma": lambda a: Terms(-math.lgamma(a), a - 1, of_linear=-1),
    "invgamma": lambda a: Terms(-math.lgamma(a), -a - 1, of_inverse=-1),
    "lognorm": _lognormal,
    "uniform": lambda: Terms(0),
    "loguniform": lambda a, b: Terms(-math.log(math.log(b) - math.log(a)), -1),
    "expon": lambda: Terms(0, of_linear=-1),
    "halfnorm": lambda: Terms(0.5 * math.log(2 / math.pi), of_square=-0.5),
}


def _compiled(prior: Any) -> list[float] | None:
    """Return the row of the kernel's table, unless the prior is of another kind."""
    law = prior.dist
    name = prior.dist.name.replace("reciprocal", "loguniform")
    if name not in _COMPILED or not (
        isinstance(law, Distribution) or type(law) is type(getattr(stats, name))
    ):
        return None
    *shapes, loc, scale = map(float, parameters_of(prior).values())
    constant, *factors = _COMPILED[name](*shapes)
    return [*prior.support(), loc, scale, constant - math.log(scale), *factors]


def _support(prior: Any, name: str, family: Family) -> tuple[float, float]:
    if not isinstance(getattr(prior, "dist", None), stats.rv_continuous):
        raise TypeError(
            f"the prior of {name} must be a frozen continuous distribution, such as "
            f"scipy.stats.gamma(2, scale=0.5); to hold {name}, put it in fixed"
        )
    domain = family.domains[name]
    # A shape may be infinite, as an end of truncnorm is, so it is the median that is checked.
    with np.errstate(all="ignore"), silenced():
        low, high = prior.support()
        is_valid = not np.ndim(low) and low < high and low <= prior.median() < np.inf
    if not is_valid:
        raise ValueError(f"the prior of {name} must have valid parameters that are single numbers")
    if not lies_within(prior, domain.low, domain.high):
        raise ValueError(
            f"the prior of {name} runs from {low:g} to {high:g}, and {name} must lie in {domain}"
        )
    return max(float(low), domain.low), min(float(high), domain.high)


def specification(model: Any, fixed: Any, priors: Any) -> Specification:
    """Check the arguments. A redundant parameter is held, unless it has a prior."""
    model = as_model(model)
    family = family_of(model)
    if not isinstance(priors, Mapping):
        raise TypeError(
            f"priors must be a dict of frozen distributions, for {', '.join(family.domains)}"
        )
    fixed = checked(family, fixed, "fixed")
    for name in priors:
        if name not in family.domains:
            raise unknown(f"parameter of {family.name} in priors", name, family.domains)
        if name in fixed:
            raise ValueError(f"{name} is fixed, and has a prior too")
    held = {name: value for name, value in family.redundant(fixed).items() if name not in priors}
    spec = Specification(model, "mle", checked(family, held | fixed, "fixed"), {})
    if missing := [name for name in spec.free if name not in priors]:
        raise ValueError(
            f"there is no prior for {', '.join(missing)}; each must be proper, or fixed"
        )
    if not 0 < len(spec.free) <= MOST_FREE:
        raise ValueError(
            f"a posterior takes 1 to {MOST_FREE} free parameters, not {len(spec.free)}"
        )
    return spec


class Priors:
    """Independent priors of a specification's free parameters.

    Attributes
    ----------
    supports : dict
        The two ends of each.
    spread : ndarray
        Rows of all the parameters, spread as the priors are.
    """

    def __init__(self, spec: Specification, given: Mapping[str, Any]) -> None:
        self.dists = {name: as_frozen(given[name], f"the prior of {name}") for name in spec.free}
        names = list(spec.family.domains)
        self.supports = {name: _support(d, name, spec.family) for name, d in self.dists.items()}
        rows = {names.index(name): _compiled(prior) for name, prior in self.dists.items()}
        self._columns = [column for column, row in rows.items() if row]
        self._table = np.array([rows[column] for column in self._columns], float)
        self._others = {k: self.dists[names[k]] for k, row in rows.items() if not row}
        # A prior that SciPy must invert by search would make 200 quantiles slow.
        levels = (np.arange(25) + 0.5) / 25
        order = np.random.default_rng(0).permutation
        self.spread = np.tile([spec.fixed.get(name, np.nan) for name in names], (_SPREAD_POINTS, 1))
        with np.errstate(all="ignore"), silenced():
            for name, prior in self.dists.items():
                quantiles = np.resize(prior.ppf(levels), _SPREAD_POINTS)
                self.spread[:, names.index(name)] = order(quantiles)

    def add_to(self, totals: Array, params: Array) -> None:
        """Add the log density of each row of parameters."""
        importance.add_priors(self._table, self._columns, params, totals)
        for column, prior in self._others.items():
            with silenced():
                logs = prior.logpdf(params[:, column])
            totals += np.where(logs < np.inf, logs, -np.inf)
