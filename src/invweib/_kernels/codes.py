"""The numbers by which Python names things to the kernels; the Cython enums match them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .._types import Array

Exponent = IntEnum("Exponent", ["POWER", "TRUNCATED", "TWO_TERM"], start=0)
Form = IntEnum("Form", ["PLAIN", "MARSHALL_OLKIN", "EXPONENTIATED"], start=0)


class Role(IntEnum):
    """What a parameter does: z has the term coefficient (base / x)^shape."""

    COEFFICIENT = 0
    BASE = 1
    SHAPE = 2
    EXTRA = 3  # the bound of a truncated exponent, or the coefficient of 1/x in a two-term one
    TILT = 4  # the form's parameter
    LOC = 5
    SCALE = 6


class Function(IntEnum):
    """A function of one point, named after the method that gives it."""

    LOGPDF = 0
    PDF = 1
    LOGCDF = 2
    CDF = 3
    LOGSF = 4
    SF = 5
    CUMULATIVE_HAZARD = 6
    HAZARD = 7
    REVERSED_HAZARD = 8
    PPF = 9
    ISF = 10


class Kind(IntEnum):
    """What a row adds to the objective."""

    EXACT = 0  # log pdf
    LEFT = 1  # log cdf
    RIGHT = 2  # log sf
    INTERVAL = 3  # log of the probability between two ends
    SQUARES = 4  # minus the squared distance of the cdf from a target


class Column(NamedTuple):
    """Rows of one kind."""

    kind: Kind
    first: Array  # the value, or an interval's lower end
    second: Array | None = None  # an interval's upper end, or the target
    weights: Array | None = None
    sign: float = 1.0  # -1 for the windows of truncated rows


class Outcome(IntEnum):
    """How a search ended; those from STRAGGLER on have no estimate."""

    PEAK = 0
    EDGE = 1
    LEANING_EDGE = 2  # an edge from which the likelihood rises, but only into the spike
    LIMIT = 3
    STRAGGLER = 4
    BAD_DATA = 5
    ONE_SIDED = 6
    NO_SPREAD = 7
    PAST_BOUND = 8
    UNBOUNDED = 9
    SPIKE = 10
    NO_START = 11


# What a search reports. `logs` are those of the law's (level, shape, extra, tilt), in t.
RECORD = np.dtype(
    [
        ("outcome", "f8"),
        ("value", "f8"),
        ("shortfall", "f8"),
        ("unit", "f8"),
        ("spread", "f8"),
        ("bound", "f8"),
        ("logs", "f8", 4),
        ("cov", "f8", (4, 4)),
    ]
)


class Integral(IntEnum):
    """A property that is an integral. Each takes an argument a, and some a second one, b."""

    MOMENT = 0  # E (X + b)^a
    SPREAD = 1  # E (X - median)^a; for a = 1, b = 1 or 2 asks for E |X - median| or E |X - mean|
    MGF = 2  # E exp(a X)
    RESIDUAL = 3  # E[X - a | X > a]
    INACTIVITY = 4  # E[a - X | X <= a]
    DENSITY_POWER = 5  # the integral of pdf^a
    ENTROPY = 6  # E (pdf^a - 1) / a, which is E logpdf at a = 0
    INFORMATION = 7  # E of the product of scores a // 4 and a % 4
    RELIABILITY = 8  # P(X > Y)
