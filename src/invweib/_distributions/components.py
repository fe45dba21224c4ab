"""What Python knows of each exponent and form: traits, starting points and limits.

Starts are in the search's coordinates, which _kernels/optimize/coordinates.pxd describes.
"""

import math
from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np

from .._core.floats import LOG_PARAMETER
from .._kernels.codes import Exponent, Form, Needs, Role


class Held(IntFlag):
    """Coordinates that a search first holds where they start, as for a sub-model or a limit."""

    HEIGHT = 1 << Role.COEFFICIENT
    SHAPE = 1 << Role.SHAPE
    AUX = 1 << Role.AUX
    FORM_PARAM = 1 << Role.FORM_PARAM


class Start(NamedTuple):
    """Where one local search begins. At the data's centre, the cdf has the data's own height."""

    steepness: float = 1.0  # in units of the data's own slope
    aux: float = 0.0
    crossing: float = math.nan  # or where two terms are equal: first failure 0, and last 1
    form_param: float = 0.0
    logit: float = math.nan  # of the cdf at the centre, where that is not the data's own
    held: Held = Held(0)
    needs: Needs = Needs(0)

    def with_form(self, form: "Start") -> "Start":
        """Return an exponent's start joined to a form's."""
        held = self.held | form.held
        needs = self.needs | form.needs
        return self._replace(form_param=form.form_param, logit=form.logit, held=held, needs=needs)


class ExponentTraits(NamedTuple):
    """An exponent z(x)."""

    cost: int  # of a search, roughly, against the power exponent
    starts: tuple[Start, ...] = (Start(),)  # each is tried with each of the form's
    limits: tuple[Start, ...] = ()  # each is tried once
    is_multimodal: bool = True  # it can give the likelihood several peaks, whatever the form
    bare: bool = True  # it gives log z itself
    has_scale: bool = True
    bounded: bool = False  # AUX is the upper end of the support
    vanishing: tuple[Role, ...] = ()  # may be 0, though not all at once
    spike: Role | None = None  # as it grows, the density at the smallest value can be unbounded


class FormTraits(NamedTuple):
    """A form, which turns z into a probability."""

    formula: str  # of the cdf or the sf, with {p} for the form's parameter
    cost: int = 1  # of a search, roughly, against the plain form
    starts: tuple[Start, ...] = (Start(),)
    grid: tuple[float, ...] = ()  # of its parameter, for a profile; the ends approach its limits
    basins: tuple[float, ...] = ()  # a value of it in each basin that it can have
    is_multimodal: bool = False  # it can give the likelihood several peaks, whatever the exponent
    signed: bool = False  # its parameter runs from -1 to 1
    sharp: bool = False  # it tends to a law that starts abruptly, as Pareto's does
    reads_log: bool = False  # it needs log z
    log_law: str = "limiting"  # the name of the law of log z


def _aux_starts(*coordinates: float) -> tuple[Start, ...]:
    return Start(needs=Needs.FIXED_AUX), *(Start(aux=a, needs=Needs.FREE_AUX) for a in coordinates)


def _form_starts(*starts: Start) -> tuple[Start, ...]:
    free = (start._replace(needs=start.needs | Needs.FREE_FORM_PARAM) for start in starts)
    return Start(needs=Needs.FIXED_FORM_PARAM), *free


def _holding(form_param: float, needs: Needs = Needs.IRREGULAR) -> Start:
    return Start(form_param=form_param, held=Held.FORM_PARAM, needs=needs)


def held_start(start: Start) -> Start:
    """Return a start that first holds each coordinate that it sets out of the ordinary."""
    if start.steepness != 1:
        start = start._replace(held=start.held | Held.SHAPE, needs=start.needs | Needs.FREE_SHAPE)
    if start.form_param:
        held = start.held | Held.FORM_PARAM
        needs = start.needs | Needs.FREE_FORM_PARAM
        start = start._replace(held=held, needs=needs)
    if not math.isnan(start.logit):
        held = start.held | Held.HEIGHT
        needs = start.needs | Needs.TRUNCATED_ROWS
        start = start._replace(held=held, needs=needs)
    return start


_NEAR_LOGS = np.sinh(np.linspace(-4, 4, 25))
# These double for as long as a double holds the value.
_FAR_LOGS = LOG_PARAMETER / 2.0 ** np.arange(4, -1, -1)
_SHAPED = Needs.BOTH_TERMS | Needs.FREE_SHAPE

# A shape near 0 leaves the power function of a truncated law, and the cured fraction of two terms.
_FLATTENED = Start(1e-4, held=Held.SHAPE, needs=_SHAPED)
# A steep term is a step at the first failure; where that is a spike, it starts just short of it.
_STEP = Start(1e3, crossing=0, held=Held.SHAPE, needs=_SHAPED)
# Pareto's law, from the first failure to the last; the rest are cured.
_STOPPED = tuple(
    held_start(Start(crossing=crossing, form_param=power, needs=_SHAPED | Needs.IRREGULAR))
    for crossing, power in [(1.001, -2.8), (1.02, -2.3)]
)
_MODIFIED_WEIBULL = held_start(Start(form_param=4, needs=Needs.BOTH_TERMS))

# Windows of truncation hide how much of any law they hold, and each guess can have its peak.
# Beside a fixed coefficient, a flat law is the one that they see least of.
WINDOW_STARTS = (
    *(held_start(Start(logit=logit)) for logit in (-8, -2.5, -0.7, 0.7, 2.5, 8)),
    Start(1e-3, needs=Needs.TRUNCATED_ROWS | Needs.FIXED_COEFFICIENT | Needs.FREE_SHAPE),
)

# A sum of squares gives up on rows that are far off, so it has a minimum for each cluster of rows.
SQUARES_STARTS = tuple(
    Start(steepness, form_param=form_param, logit=logit, needs=Needs.LARGE_SQUARES)
    for steepness, far in [(1, 2), (4, 4)]
    for logit, form_param in [(-far, 1), (far, -1)]
)

# Minor peaks of two terms, which the other starts miss in about one sample in a hundred.
# benchmarks/starts.py chooses such starts from a pool. The fields are Start's first four.
_FURTHER: dict[Needs, list[Any]] = {
    Needs(0): [
        (1, 1.2, math.nan, 0),
        (1, 0, math.nan, -1.1),
        (20, 0, 0.1, 0),
        (0.3, 0, math.nan, 0),
        (1, -1.5, math.nan, -1.1),
        (2.5, 1.2, math.nan, 0),
        (1, 0, math.nan, 1.5),
    ],
    Needs.IRREGULAR: [
        (0.3, 0, 0.1, 0),
        (1, 0, 0.6, -2.3),
        (1, 0, 0.3, -1.5),
        (1, 0, 0.1, -1.1),
        (0.3, -1.5, math.nan, -2.3),
        (6, 0, 0, 0),
        (0.3, 0, 1.02, -1.1),
        (0.1, -1.5, math.nan, -0.7),
    ],
    Needs.TRUNCATED_ROWS: [
        (6, 0, 0.1, -1.1),
        (2.5, 0, 0.1, -2.3),
        (0.1, 0, 0.3, -2.3),
        (1, 0, 1.01, -2.8, -12),
        (6, 0, 0, 1.5),
        (1, 1.2, math.nan, 0, -8),
        (6, 0, 0.05, 0, 8),
    ],
}
FURTHER_STARTS = {
    Exponent.TWO_TERM: tuple(
        held_start(Start(*row)._replace(needs=Needs.BOTH_TERMS | needs))
        for needs, rows in _FURTHER.items()
        for row in rows
    )
}

EXPONENTS = {
    Exponent.POWER: ExponentTraits(cost=1, is_multimodal=False),
    # The bound starts a fifth of the data's spread past it, and twice that spread.
    Exponent.TRUNCATED: ExponentTraits(
        2,
        _aux_starts(-1.5, 0.7),
        (
            _FLATTENED._replace(form_param=-1),
            _FLATTENED._replace(
                form_param=2, needs=_SHAPED | Needs.FREE_FORM_PARAM | Needs.CENSORED_ROWS
            ),
        ),
        bare=False,
        bounded=True,
    ),
    Exponent.TWO_TERM: ExponentTraits(
        8,
        _aux_starts(0),
        (_FLATTENED, _STEP, *_STOPPED, _MODIFIED_WEIBULL),
        bare=False,
        vanishing=(Role.COEFFICIENT, Role.AUX),
        spike=Role.SHAPE,
    ),
    # The inner power starts in even steps, from barely bending the data to cutting it off at 1.
    # Minor peaks lie beside the inverse Weibull limit, and on the way to a tilt of 0.
    Exponent.KUMARASWAMY: ExponentTraits(
        8,
        _aux_starts(-1.2, 0.3, 1.8, 3.4),
        (
            *(Start(aux=aux, held=Held.AUX, needs=Needs.FREE_AUX) for aux in (-5, -0.4)),
            held_start(Start(form_param=-1.5)),
        ),
        has_scale=False,
        spike=Role.AUX,
    ),
    Exponent.LINDLEY: ExponentTraits(cost=2, has_scale=False),
}

FORMS = {
    Form.PLAIN: FormTraits("cdf = exp(-z)", log_law="Gumbel"),
    # A peak lies on each side of a tilt of 1: start at 8 and at e^-10. Irregular data moves them,
    # so then from the plain form and from near the log-logistic limit as well. Windows
    # of truncation can see either tail alone, and make more.
    Form.MARSHALL_OLKIN: FormTraits(
        "cdf = 1 / (1 + {p} (exp(z) - 1))",
        4,
        _form_starts(
            Start(form_param=1.5),
            Start(form_param=-3),
            _holding(0),
            _holding(2.7, Needs.IRREGULAR),
            _holding(5, Needs.FIXED_COEFFICIENT),
            *(_holding(far, Needs.TRUNCATED_ROWS) for far in (-2.3, -1.2, 3.5)),
        ),
        tuple(np.exp([*-_FAR_LOGS[::-1], *_NEAR_LOGS, *_FAR_LOGS]).tolist()),
        (1e-9, 1e-2, 1.0, 10.0, 1e4),
        is_multimodal=True,
    ),
    # Start at a power of 1.7, near Pareto's law at 0.01, and near the Weibull at 400. Only a
    # sharper Pareto law can start between the entry of a window and its first failure.
    Form.EXPONENTIATED: FormTraits(
        "sf = (1 - exp(-z))^{p}",
        4,
        _form_starts(
            Start(form_param=0.5),
            _holding(-2.2, Needs.FREE_SHAPE | Needs.FIXED_AUX),
            *(_holding(sharp, Needs.FREE_SHAPE | Needs.TRUNCATED_ROWS) for sharp in (-2.8, -3.1)),
            Start(form_param=2.5, needs=Needs.FREE_SHAPE | Needs.IRREGULAR),
            Start(form_param=-2.1, logit=-9, held=Held.HEIGHT, needs=Needs.TRUNCATED_ROWS),
        ),
        # Towards Pareto's law the shape grows as 1 / power, and the limit is reached much sooner.
        tuple(np.exp([-14, -7, -3.5, *_NEAR_LOGS[_NEAR_LOGS > -3.5], *_FAR_LOGS]).tolist()),
        (0.1, 1.0, 30.0),
        is_multimodal=True,
        sharp=True,
    ),
    # The plain law is there at both -1 and 0, so a peak can lie on each side of the dip between.
    Form.TRANSMUTED: FormTraits(
        "cdf = (1 + {p}) exp(-z) - {p} exp(-2 z)",
        8,
        _form_starts(*(_holding(start, Needs(0)) for start in (-1.1, -0.6, 0, 0.6, 1.1))),
        tuple(np.linspace(-1, 1, 9).tolist()),
        (-0.8, 0.7),
        is_multimodal=True,
        signed=True,
    ),
    Form.ODDS: FormTraits("cdf = 1 / (1 + z)", reads_log=True, log_law="logistic"),
    Form.PROBIT: FormTraits("cdf = Phi(-log z)", reads_log=True, log_law="normal"),
}
