# Data as the likelihood reads it: a few columns, each of rows of one kind.

cimport numpy as cnp
from arrays cimport doubles
from law cimport Exponent, Form

# codes.Kind holds the same numbers, and the first three are those of law.Part.
cdef enum Kind:
    EXACT
    LEFT
    RIGHT
    INTERVAL
    SQUARES

cdef enum:
    MOST_COLUMNS = 8
    SUMS = 15  # a value, 4 first derivatives, and the lower triangle of the second


cdef struct Column:
    Kind kind
    double sign  # -1 for the windows of truncated rows
    Py_ssize_t size
    const double* first  # x, or t once logged; an interval's lower end
    const double* second  # an interval's upper end, or once logged its width in t; a target cdf
    const double* weights  # NULL for ones


cdef struct Table:
    Exponent exponent
    Form form
    int count
    Column columns[MOST_COLUMNS]


# What the search borrows from the likelihood's build. A law is (level, shape, extra, tilt).
cdef struct Vectorised:
    void (*total)(const Table* table, const double* law, int order, double* sums) noexcept nogil
    void (*take_logs)(Column* column, double unit, double* first, double* second) noexcept nogil


cdef inline Column read_column(object source) except *:
    """View a `codes.Column`, which must outlive the view."""
    cdef Column column
    column.kind = <Kind><int>source.kind
    column.sign = source.sign
    column.size = source.first.size
    column.first = doubles(source.first, column.size)
    column.second = column.weights = NULL
    if column.kind >= INTERVAL:
        column.second = doubles(source.second, column.size)
    if source.weights is not None:
        column.weights = doubles(<cnp.ndarray?>source.weights, column.size)
    return column


cdef inline Column some_rows(Column column, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    column.size = stop - start
    column.first += start
    if column.second != NULL:
        column.second += start
    if column.weights != NULL:
        column.weights += start
    return column
