"""What Python knows of each exponent and form: traits, starting points and limits.

Starts are in the search's coordinates, which _kernels/optimize/coordinates.pxd describes.
"""

from typing import NamedTuple

import numpy as np

from .._kernels.codes import Exponent, Form, Needs, Role


class Start(NamedTuple):
    """Where one local search begins. The cdf's median is at the data's centre."""

    steepness: float = 1.0  # in units of the slope that the data's spread suggests
    aux: float = 0.0
    form_param: float = 0.0
    needs: Needs = Needs(0)


class ExponentTraits(NamedTuple):
    """An exponent z(x)."""

    cost: int  # of a search, roughly, against the power exponent
    starts: tuple[Start, ...] = (Start(),)  # each is tried with each of the form's
    further_starts: tuple[Start, ...] = ()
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
    signed: bool = False  # its parameter runs from -1 to 1
    reads_log: bool = False  # it needs log z
    log_law: str = "limiting"  # the name of the law of log z


def _aux_starts(*coordinates: float) -> tuple[Start, ...]:
    return Start(needs=Needs.FIXED_AUX), *(Start(aux=a, needs=Needs.FREE_AUX) for a in coordinates)


def _form_starts(needs_by_coordinate: dict[float, Needs]) -> tuple[Start, ...]:
    free = [
        Start(form_param=coordinate, needs=Needs.FREE_FORM_PARAM | needs)
        for coordinate, needs in needs_by_coordinate.items()
    ]
    return Start(needs=Needs.FIXED_FORM_PARAM), *free


_NEAR_LOGS = np.sinh(np.linspace(-4, 4, 25))
_FAR_LOGS = 600 / 2.0 ** np.arange(4, -1, -1)  # doubling, up to where the search stops
_ALWAYS = Needs(0)
_SHAPED = Needs.BOTH_TERMS | Needs.FREE_SHAPE
_POWERED = Needs.BOTH_TERMS | Needs.FREE_FORM_PARAM

# The ways in which two terms can share the work. benchmarks/starts.py derives these.
_MIXTURES = (
    Start(0.3, 0, 0.5, _SHAPED),
    Start(3, 1.5, 0.5, _SHAPED),
    Start(3, 2.2, -0.5, _SHAPED),
    Start(8, 2.6, 0, _SHAPED),
    Start(16, 3.2, 0, _SHAPED),
    Start(1, 1, -1, _POWERED),
    Start(1, 2, -1.2, _POWERED),
    Start(1, -2, -1.3, _POWERED),
    Start(1, -3.3, -1.5, _POWERED),
    Start(1, 0, 4, _SHAPED | _POWERED),
    Start(0.3, 0.8, 2.5, _SHAPED | _POWERED),
)

EXPONENTS = {
    Exponent.POWER: ExponentTraits(cost=1),
    # The bound starts a fifth of the data's spread past it, and twice that spread.
    Exponent.TRUNCATED: ExponentTraits(2, _aux_starts(-1.5, 0.7), bare=False, bounded=True),
    Exponent.TWO_TERM: ExponentTraits(
        8,
        _aux_starts(0),
        _MIXTURES,
        bare=False,
        vanishing=(Role.COEFFICIENT, Role.AUX),
        spike=Role.SHAPE,
    ),
    # The inner power starts in even steps, from barely bending the data to cutting it off at 1.
    Exponent.KUMARASWAMY: ExponentTraits(
        8, _aux_starts(-1.2, 0.3, 1.8, 3.4), has_scale=False, spike=Role.AUX
    ),
    Exponent.LINDLEY: ExponentTraits(cost=2, has_scale=False),
}

FORMS = {
    Form.PLAIN: FormTraits("cdf = exp(-z)", log_law="Gumbel"),
    # A peak lies on each side of a tilt of 1: start at 8 and at e^-10. Irregular data moves them,
    # so then at 0.3 and 1,600 as well.
    Form.MARSHALL_OLKIN: FormTraits(
        "cdf = 1 / (1 + {p} (exp(z) - 1))",
        4,
        _form_starts({1.5: _ALWAYS, -3: _ALWAYS, -1: Needs.IRREGULAR, 2.7: Needs.IRREGULAR}),
        tuple(np.exp([*-_FAR_LOGS[::-1], *_NEAR_LOGS, *_FAR_LOGS]).tolist()),
        (1e-9, 1e-2, 1.0, 10.0, 1e4),
    ),
    # Start at a power of 1.7, near Pareto's law at 0.01, and near the Weibull at 400.
    Form.EXPONENTIATED: FormTraits(
        "sf = (1 - exp(-z))^{p}",
        4,
        _form_starts(
            {0.5: _ALWAYS, -2.2: Needs.FREE_SHAPE, 2.5: Needs.FREE_SHAPE | Needs.FIXED_COEFFICIENT}
        ),
        # Towards Pareto's law the shape grows as 1 / power, and the limit is reached much sooner.
        tuple(np.exp([-14, -7, -3.5, *_NEAR_LOGS[_NEAR_LOGS > -3.5], *_FAR_LOGS]).tolist()),
        (0.1, 1.0, 30.0),
    ),
    # The plain law is there at both -1 and 0, so a peak can lie on each side of the dip between.
    Form.TRANSMUTED: FormTraits(
        "cdf = (1 + {p}) exp(-z) - {p} exp(-2 z)",
        8,
        _form_starts({-0.9: _ALWAYS, -0.1: _ALWAYS, 0.8: _ALWAYS}),
        tuple(np.linspace(-1, 1, 9).tolist()),
        (-0.8, 0.7),
        signed=True,
    ),
    Form.ODDS: FormTraits("cdf = 1 / (1 + z)", reads_log=True, log_law="logistic"),
    Form.PROBIT: FormTraits("cdf = Phi(-log z)", reads_log=True, log_law="normal"),
}
