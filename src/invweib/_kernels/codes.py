"""The numbers by which Python names things to the kernels; the Cython enums match them."""

from enum import IntEnum, IntFlag
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._core.types import Array

Exponent = IntEnum("Exponent", "POWER TRUNCATED TWO_TERM KUMARASWAMY LINDLEY", start=0)
Form = IntEnum("Form", "PLAIN MARSHALL_OLKIN EXPONENTIATED TRANSMUTED ODDS PROBIT", start=0)
SLOTS = 4  # the most parameters that a family has


class Role(IntEnum):
    """What a parameter does. A power exponent is z = (coefficient (base / x)^shape)^outer."""

    COEFFICIENT = 0
    SHAPE = 1
    AUX = 2  # the exponent's third parameter: a bound, the coefficient of 1/x, or an inner power
    FORM_PARAM = 3
    BASE = 4
    OUTER = 5


class Function(IntEnum):
    """A function of one point, named after the method that gives it; or a tail index."""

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
    LOWER_INDEX = 11
    UPPER_INDEX = 12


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


class RegressionLaw(NamedTuple):
    """The law that a regression shifts."""

    family: Array
    law: Array
    moving: int  # a bit for each of its logs whose derivatives are wanted
    held_log_coef: float  # the rest of the log coefficient grows with the shape; nan for none of it


class Needs(IntFlag):
    """When a starting point is of use."""

    FREE_SHAPE = 1
    FREE_AUX = 2
    FIXED_AUX = 4
    FREE_FORM_PARAM = 8
    FIXED_FORM_PARAM = 16
    FIXED_COEFFICIENT = 32
    BOTH_TERMS = 64  # no coefficient is 0, and no bound is infinite
    IRREGULAR = 128  # there is censoring, a bound, a fixed coefficient or no scale
    TRUNCATED_ROWS = 256
    CENSORED_ROWS = 512  # or truncated ones
    FIXED_SHAPE = 1024
    LARGE_SQUARES = 2048  # the objective is a sum of squares, and no start so far has fitted well


class Status(IntEnum):
    """How any search ended. The first three are estimates, and results store their numbers."""

    CONVERGED = 0
    BOUNDARY = 1  # on a closed edge
    LIMIT = 2  # the supremum is not attained
    NOT_CONVERGED = 3
    OUT_OF_RANGE = 4  # there is an estimate, but no double holds it
    BAD_DATA = 5
    ONE_SIDED = 6
    NO_SPREAD = 7
    PAST_BOUND = 8
    UNBOUNDED = 9
    SPIKE = 10
    NO_START = 11
    FLAT = 12  # the best cdf is constant over the data
    ONE_TIME = 13  # every row was inspected at the same time
    FAR_OUT = 14  # what is fixed puts the peak beyond where rounding lets it be sought

    @cached_property
    def is_estimate(self) -> bool:
        """Whether a fit may report it."""
        return self in (Status.CONVERGED, Status.BOUNDARY, Status.LIMIT)

    @cached_property
    def has_point(self) -> bool:
        """Whether the search ended at a proper law, and so has a value to tell."""
        return self.is_estimate or self in (Status.NOT_CONVERGED, Status.OUT_OF_RANGE)

    @cached_property
    def label(self) -> str:
        """The word that users see."""
        return self.name.lower() if self.is_estimate else "failed"


class DataSummary(NamedTuple):
    """What a search needs to know of its data."""

    degeneracy: Status  # why a model that can shift and narrow has no estimate; else CONVERGED
    size: float  # the number of observations
    centre: float  # the mean of log x
    sd: float  # its standard deviation
    largest_lower: float  # the largest x that some row is known to reach
    smallest_upper: float  # the smallest x that some row is known not to pass


# What the compiled search reports of one sample.
RECORD = np.dtype(
    [
        ("status", "f8"),
        ("value", "f8"),  # at a limit, the supremum; with no estimate, the highest that was met
        ("shortfall", "f8"),  # of the value at `params` from that
        ("moved", "f8"),  # 1 if no doubles hold the best point, and `params` is the nearest
        ("spike_is_higher", "f8"),  # 1 if the objective passes `value` on its way into a spike
        ("on_ridge", "f8"),  # 1 if the rows have fewer distinct ends than there are parameters
        ("height", "f8"),  # of the cdf at the data's centre, on the scale of the search
        ("sd", "f8"),  # of log x
        ("logs", "f8", SLOTS),  # of the law's first four roles, in the data's own unit
        ("params", "f8", SLOTS),
        ("cov", "f8", (SLOTS, SLOTS)),  # of the parameters' logs; a signed one is its own log
    ]
)


class Technique(IntEnum):
    """How to compute a property."""

    AUTO = 0
    SERIES = 1
    QUADRATURE = 2


class Property(IntEnum):
    """A property of a distribution. Some take an argument, a."""

    MEAN = 0
    MOMENT = 1  # E X^a
    CENTRAL_MOMENTS = 2  # the first few of: standard deviation, variance, skewness, excess kurtosis
    MGF = 3  # E exp(a X)
    RESIDUAL_LIFE = 4  # E[X - a | X > a]
    INACTIVITY_TIME = 5  # E[a - X | X <= a]
    MEAN_DEVIATION = 6  # E |X - mean|
    MEDIAN_DEVIATION = 7  # E |X - median|
    ENTROPY = 8  # Renyi's, of order a
    MODE = 9
    BOWLEY_SKEWNESS = 10
    PERCENTILE_KURTOSIS = 11
    QUARTILE_DEVIATION = 12
    INFORMATION = 13  # Fisher's matrix, row by row
    RELIABILITY = 14  # P(X > Y), for two variables with one loc
