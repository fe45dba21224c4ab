# Data as the likelihood reads it: a few columns, each of rows of one kind.

cimport numpy as cnp
from arrays cimport doubles
from cpython.pycapsule cimport PyCapsule_GetPointer
from family.law cimport Exponent, Family, ScalarLaw
from math.jet cimport PAIRS, SLOTS

# codes.Kind holds the same numbers, and the first three are those of law.Part.
cdef enum Kind:
    EXACT
    LEFT
    RIGHT
    INTERVAL
    SQUARES

cdef enum:
    MOST_COLUMNS = 8  # the four kinds of row of a likelihood, and three of window
    SUMS = 15  # the doubles in `Sums`


cdef struct Column:
    Kind kind
    double sign  # -1 for the windows of truncated rows
    Py_ssize_t size
    const double* first  # x, or t once logged; an interval's lower end
    const double* second  # an interval's upper end, or once logged its width in t; a target cdf
    const double* weights  # NULL for ones


cdef struct Columns:
    int count
    Column at[MOST_COLUMNS]


# A value with its relative derivatives in a law's parameters.
cdef struct Sums:
    double value
    double d[SLOTS]
    double dd[PAIRS]


# What modules that are built once borrow from the widest build of likelihood.pyx.
cdef struct Vectorised:
    void (*total)(const Family*, const Columns*, const ScalarLaw*, int order, Sums*) noexcept nogil
    void (*take_logs)(Column*, double unit, double* first, double* second) noexcept nogil
    double (*log_z)(Exponent, const ScalarLaw*, double t) noexcept nogil


cdef extern from *:
    "static const void *invweib_vectorised;"
    const void* invweib_vectorised


cdef inline const Vectorised* vectorised() noexcept nogil:
    return <const Vectorised*>invweib_vectorised


cdef inline int import_vectorised() except -1:
    """Call this once, as a module loads."""
    global invweib_vectorised
    from invweib._kernels import load
    invweib_vectorised = PyCapsule_GetPointer(load("likelihood").vectorised, "invweib.vectorised")
    return 0


cdef inline double t_at(double x, double unit) noexcept nogil:
    """log(x / unit) by the data's own arithmetic, so that a bound on a row lies exactly on it."""
    cdef Column column = Column(EXACT, 1, 1, &x, NULL, NULL)
    cdef double t
    vectorised().take_logs(&column, unit, &t, NULL)
    return t


cdef inline Column read_column(object source) except *:
    """View a `codes.Column`, which must outlive the view."""
    cdef Column column
    column.kind = <Kind><int>source.kind
    column.sign = source.sign
    column.size = source.first.size
    column.first = doubles(source.first, column.size)
    column.second = column.weights = NULL
    if column.kind == INTERVAL or column.kind == SQUARES:
        column.second = doubles(source.second, column.size)
    if source.weights is not None:
        column.weights = doubles(<cnp.ndarray?>source.weights, column.size)
    return column


cdef inline int read_columns(list source, Columns* columns) except -1:
    cdef int k
    if len(source) > MOST_COLUMNS:
        raise ValueError("too many columns")
    columns.count = len(source)
    for k in range(columns.count):
        columns.at[k] = read_column(source[k])
    return 0


cdef inline Column some_rows(Column column, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    column.size = stop - start
    column.first += start
    if column.second != NULL:
        column.second += start
    if column.weights != NULL:
        column.weights += start
    return column
