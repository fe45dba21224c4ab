"""What a plot can be of: a fit, a distribution alone, or data alone."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._core.types import Array
from .._data.sample import Sample
from .._data.sources import as_data
from .._distributions.registry import label_of
from .._results.fit import Fit
from .._uncertainty.wald import as_level
from ._empirical import Empirical, empirical
from ._text import as_label

_PARAMETERS = {
    "fit": """fit : Fit
        The fitted model, which carries its data.""",
    "curve": """fit : Fit or frozen distribution
        A fitted model, which is drawn over its data, or a distribution, which is drawn alone.""",
    "anything": """fit : Fit, data or frozen distribution
        A fitted model with its data, whatever `invweib.fit` takes as data, or a distribution.""",
    "style": """label : str, optional
        The name in the legend; by default the model's. It is shown as given, unless it holds a
        formula such as ``$T_1$``.
    color : color, optional
        Any of matplotlib's; by default the next in its cycle.""",
    "ax": """ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.""",
    "level": """level : float or None
        The confidence level of the pointwise band, or None for no band. Only a fit by maximum
        likelihood has one.""",
    "log": """log : bool, optional
        Whether x is on a log scale. By default it is where the data has a long tail, and axes that
        hold something already keep their scale.""",
    "axes": """Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.""",
}


def documented(function: Any) -> Any:
    """Fill in the parts of a docstring that the plots share."""
    function.__doc__ = function.__doc__ and function.__doc__.format(**_PARAMETERS)
    return function


class Subject(NamedTuple):
    """A distribution, the curve of some data, or with a fit both."""

    label: str
    dist: Any = None
    data: Empirical | None = None
    fit: Fit | None = None

    @property
    def observed(self) -> Empirical | None:
        """The data's curve, with what truncation hides of it taken from the distribution."""
        return (
            self.data if self.data is None or self.dist is None else self.data.anchored(self.dist)
        )

    def band(self, function: Any, at: Array, level: float | None) -> tuple[Array, Array] | None:
        """Return the ends of the confidence band, if one is wanted and there is one."""
        if level is None or self.fit is None or self.fit.method != "mle":
            return None
        return self.fit.band(function, at, level)


def checked_level(level: float | None) -> float | None:
    """Check the level of a band, before anything is drawn."""
    return None if level is None else as_level(level)


def _require_lifetimes(sample: Sample) -> None:
    if (least := sample._observations.filled("upper").min()) <= 0:
        raise ValueError(
            f"plots show positive times, and this data goes down to {least:g}; add a constant to "
            "it and fit again, which moves only loc"
        )


def subject_of(given: Any, label: str | None = None, *, data: bool = False) -> Subject:
    """Read the first argument of a plot; `data` tells whether that may be data alone."""
    if isinstance(given, Fit):
        if "loc" in given.params and isinstance(given._data, Sample):
            _require_lifetimes(given._data)
        found = Subject(given.model.name, given.dist, empirical(given._data), given)
    elif isinstance(given, stats.rv_continuous):
        raise TypeError(f"give the model its parameters first, as in {given.name}(...)")
    elif hasattr(given, "ppf") and hasattr(given, "logpdf"):
        median = given.ppf(0.5)
        if np.ndim(median) or not 0 < median < np.inf:
            raise ValueError(
                "a plot takes a distribution of lifetimes, with valid parameters that are single "
                "numbers; draw several with one call each, or with models"
            )
        found = Subject(label_of(given), given)
    elif data:
        curve = empirical(as_data(given))
        found = Subject(curve.label, data=curve)
    else:
        raise TypeError(
            "this plot takes the result of invweib.fit or a frozen distribution, not "
            f"{type(given).__name__}"
        )
    return found._replace(label=as_label(found.label if label is None else str(label)))
