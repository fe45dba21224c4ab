"""The numbers by which Python names things to the kernels; the Cython enums match them."""

from enum import IntEnum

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
