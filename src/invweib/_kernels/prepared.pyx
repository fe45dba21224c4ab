"""A likelihood in a model's own parameters, compiled so that a small sample costs little."""

cimport numpy as cnp
from arrays cimport doubles
from columns cimport EXACT, MOST_COLUMNS, SUMS, Column, Table, Vectorised, read_column
from cpython.pycapsule cimport PyCapsule_GetPointer
from jet cimport pair
from law cimport EXTRA, LEVEL, SHAPE, SLOTS, TILT, TRUNCATED, TWO_TERM, Exponent, Form
from libc.math cimport INFINITY, NAN, exp, log
from placement cimport (
    BASE,
    COEFFICIENT,
    EXTRA_PARAMETER,
    LOC,
    SCALE,
    SHAPE_PARAMETER,
    TILT_PARAMETER,
)

import numpy as np

from . import load

cnp.import_array()

cdef const Vectorised* kernels = <const Vectorised*>PyCapsule_GetPointer(
    load("likelihood").vectorised, "invweib.vectorised"
)
cdef int[5] SLOT_OF_ROLE = [LEVEL, LEVEL, SHAPE, EXTRA, TILT]


cdef cnp.ndarray new_array(int dimensions, int size):
    cdef cnp.npy_intp[2] shape = [size, size]
    return cnp.PyArray_EMPTY(dimensions, shape, cnp.NPY_DOUBLE, 0)


cdef class Prepared:
    """Columns in t = log(x / unit), with the roles of a model's parameters."""

    cdef Table table
    cdef list columns
    cdef int roles[SLOTS]
    cdef int size
    cdef double shape, unit, log_unit, offset, floor

    def __init__(
        self, int exponent, int form, roles, double shape, list columns, double unit,
        double offset, double floor,
    ):
        """`offset` is added to the value; a bound below `floor` leaves a row outside."""
        if len(columns) > MOST_COLUMNS or len(roles) > SLOTS:
            raise ValueError("too many columns or parameters")
        self.columns = list(columns)
        self.table.exponent, self.table.form = <Exponent>exponent, <Form>form
        self.table.count, self.size = len(columns), len(roles)
        for k, column in enumerate(columns):
            self.table.columns[k] = read_column(column)
        for k, role in enumerate(roles):
            self.roles[k] = BASE if role == SCALE else range(LOC).index(role)
        self.shape, self.unit, self.log_unit = shape, unit, log(unit)
        self.offset, self.floor = offset, floor

    cdef double t_at(self, double x) noexcept:
        cdef Column column = Column(EXACT, 1, 1, &x, NULL, NULL)
        cdef double t
        kernels.take_logs(&column, self.unit, &t, NULL)
        return t

    cdef bint in_domain(self, const double* given) noexcept:
        cdef bint two_term = self.table.exponent == TWO_TERM
        cdef int role
        for role in range(LOC):
            if not 0 < given[role] < INFINITY and not (
                two_term and given[role] == 0 and role in (COEFFICIENT, EXTRA_PARAMETER)
            ):
                return False
        if self.table.exponent == TRUNCATED:
            return given[EXTRA_PARAMETER] >= self.floor
        return given[COEFFICIENT] > 0 or given[EXTRA_PARAMETER] > 0

    def evaluate(self, params, int order, source=None):
        """Return (value, gradient, Hessian), or None unless `params` is a row of floats.

        `source(law, order)`, where given, does the summing, as it can on several threads.
        """
        cdef double[5] given = [1, 1, self.shape, 1, 1]
        cdef double law[SLOTS]
        cdef double sums[SUMS]
        cdef double offset = -self.log_unit
        cdef bint plain_array = (
            cnp.PyArray_CheckExact(params) and cnp.PyArray_NDIM(params) == 1
            and cnp.PyArray_TYPE(params) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(params)
        )
        cdef int i
        if len(params) != self.size:
            return None
        for i in range(self.size):
            if plain_array:
                given[self.roles[i]] = (<double*>cnp.PyArray_DATA(params))[i]
            elif isinstance(params[i], float):
                given[self.roles[i]] = params[i]
            else:
                return None
        sums[0] = -INFINITY
        if self.in_domain(given):
            if given[BASE] != 1:
                offset = self.t_at(given[BASE])
            offset *= given[SHAPE_PARAMETER]
            law[LEVEL] = log(given[COEFFICIENT]) + offset
            law[SHAPE], law[EXTRA], law[TILT] = given[SHAPE_PARAMETER], 0, given[TILT_PARAMETER]
            if self.table.exponent == TRUNCATED:
                law[EXTRA] = self.t_at(given[EXTRA_PARAMETER])
            elif self.table.exponent == TWO_TERM:
                law[EXTRA] = log(given[EXTRA_PARAMETER]) - self.log_unit
            if source is None:
                with nogil:
                    kernels.total(&self.table, law, order, sums)
            else:
                sums = source(np.array(law), order)
        if sums[0] == -INFINITY:
            for i in range(1, SUMS):
                sums[i] = NAN
        if order == 0:
            return sums[0] + self.offset, None, None
        return self.derivatives(given, offset, sums, order)

    cdef tuple derivatives(self, const double* given, double offset, double* sums, int order):
        """Chain through the level, which is log coefficient + offset, and undo the scaling."""
        cdef cnp.ndarray gradient = new_array(1, self.size)
        cdef cnp.ndarray hessian = new_array(2, self.size) if order > 1 else None
        cdef double* first = doubles(gradient, self.size)
        cdef double shape = given[SHAPE_PARAMETER], bent
        cdef double present = given[COEFFICIENT] > 0
        # Relative derivatives of e^level in the coefficient, the base and the shape.
        cdef double[5] level = [1, shape, present * offset, 0, 0]
        cdef double[6] level_bend = [
            0, shape, shape * (shape - 1), offset, shape * (1 + offset), present * offset * offset,
        ]
        cdef double per[5]
        cdef double own[5]
        cdef int i, j, a, b
        for a in range(LOC):
            per[a], own[a] = 1 / given[a], SLOT_OF_ROLE[a] != LEVEL
        if not present:
            per[COEFFICIENT] = exp(offset)
        if given[EXTRA_PARAMETER] == 0:
            per[EXTRA_PARAMETER] = 1 / self.unit
        for i in range(self.size):
            a = self.roles[i]
            first[i] = (level[a] * sums[1 + LEVEL] + own[a] * sums[1 + SLOT_OF_ROLE[a]]) * per[a]
        if order == 1:
            return sums[0] + self.offset, gradient, None
        cdef double* second = doubles(hessian, self.size * self.size)
        cdef const double* curves = sums + 1 + SLOTS
        for i in range(self.size):
            for j in range(i + 1):
                a, b = self.roles[i], self.roles[j]
                bent = level[a] * level[b] * curves[pair(LEVEL, LEVEL)]
                bent += level[a] * own[b] * curves[pair(LEVEL, SLOT_OF_ROLE[b])]
                bent += own[a] * level[b] * curves[pair(SLOT_OF_ROLE[a], LEVEL)]
                bent += own[a] * own[b] * curves[pair(SLOT_OF_ROLE[a], SLOT_OF_ROLE[b])]
                if max(a, b) <= SHAPE_PARAMETER:
                    bent += level_bend[pair(a, b)] * sums[1 + LEVEL]
                second[i * self.size + j] = second[j * self.size + i] = bent * per[a] * per[b]
        return sums[0] + self.offset, gradient, hessian
