"""A likelihood in a model's own parameters, compiled so that a small sample costs little."""

cimport numpy as cnp
from arrays cimport doubles, read_family
from family.law cimport AUX, COEFFICIENT, SHAPE, Family, ScalarLaw, is_bounded, is_signed
from family.placement cimport ByRole
from libc.math cimport INFINITY, NAN, exp
from likelihood.columns cimport SUMS, Columns, Sums, import_vectorised, read_columns, vectorised
from likelihood.parameters cimport Expansion, by_role, chain_rule, law_jets, law_of, t_of_base
from likelihood.parameters cimport value_of
from math.jet cimport SLOTS, Jet
from math.simd cimport any_lane

cnp.import_array()
import_vectorised()


cdef cnp.ndarray new_array(int dimensions, int rows, int columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_EMPTY(dimensions, shape, cnp.NPY_DOUBLE, 0)


cdef cnp.ndarray law_array(ScalarLaw law):
    cdef cnp.ndarray out = new_array(1, sizeof(ScalarLaw) // sizeof(double), 0)
    (<ScalarLaw*>cnp.PyArray_DATA(out))[0] = law
    return out


cdef class Prepared:
    """A family, and columns in t = log(x / unit)."""

    cdef Family family
    cdef Columns view
    cdef object columns, source
    cdef double unit, offset, least_bound

    def __init__(
        self, cnp.ndarray family, list columns, double unit, double offset, double least_bound,
        source=None,
    ):
        """`offset` is added to the value, and a bound below `least_bound` leaves a row outside.

        `source(law, order)`, where given, does the summing, as it can on several threads.
        """
        self.columns, self.source = list(columns), source
        read_family(family, &self.family)
        read_columns(self.columns, &self.view)
        self.unit, self.offset, self.least_bound = unit, offset, least_bound

    cdef bint read(self, params, double* out) except -1:
        """Tell whether `params` is a full row of floats."""
        cdef int i
        if cnp.PyArray_CheckExact(params):
            if not (
                cnp.PyArray_NDIM(params) == 1 and cnp.PyArray_TYPE(params) == cnp.NPY_DOUBLE
                and cnp.PyArray_ISCARRAY_RO(params) and len(params) == self.family.size
            ):
                return False
            for i in range(self.family.size):
                out[i] = (<double*>cnp.PyArray_DATA(params))[i]
            return True
        if type(params) not in (list, tuple) or len(params) != self.family.size:
            return False
        for i in range(self.family.size):
            if not isinstance(params[i], float):
                return False
            out[i] = params[i]
        return True

    cdef bint in_domain(self, const ByRole* p) noexcept nogil:
        return any_lane(p.valid) and not (
            is_bounded(&self.family) and value_of(p, AUX) < self.least_bound
        )

    cdef void differentiate(
        self, const double* params, const ByRole* p, Jet* logs, double* per
    ) noexcept nogil:
        """Fill the law's jets, and the factors that turn relative derivatives into plain ones."""
        cdef double t_base = t_of_base(p, self.unit)
        cdef int i
        law_jets(&self.family, p, t_base, logs)
        for i in range(self.family.size):
            if is_signed(&self.family, self.family.roles[i]):
                per[i] = 1
            elif params[i] != 0:
                per[i] = 1 / params[i]
            elif self.family.roles[i] == COEFFICIENT:
                per[i] = exp(value_of(p, SHAPE) * t_base)
            else:
                per[i] = 1 / self.unit

    cdef int ask_source(self, ScalarLaw law, int order, Sums* sums) except -1:
        answer = self.source(law_array(law), order)
        sums[0] = (<Sums*>doubles(answer, SUMS))[0]
        return 0

    cdef int expand(
        self, const double* given, int order, bint relative, double* value, double* gradient,
        double* hessian,
    ) except -1 nogil:
        """Answer for one row of parameters, up to `order`."""
        cdef double per[SLOTS]
        cdef Jet logs[SLOTS]
        cdef Sums sums
        cdef Expansion found
        cdef ScalarLaw law
        cdef int i, j, size = self.family.size
        cdef ByRole p = by_role(&self.family, given)
        sums.value = -INFINITY
        if self.in_domain(&p):
            law = law_of(&self.family, &p, self.unit)
            if self.source is None:
                vectorised().total(&self.family, &self.view, &law, order, &sums)
            else:
                with gil:
                    self.ask_source(law, order, &sums)
        value[0] = sums.value + self.offset
        if order == 0:
            return 0

        self.differentiate(given, &p, logs, per)
        chain_rule(logs, &sums, &found)
        for i in range(size):
            if sums.value == -INFINITY:
                per[i] = NAN
            elif relative and given[i] != 0:
                per[i] = 1
            gradient[i] = found.gradient[i] * per[i]
        for i in range(size if order > 1 else 0):
            for j in range(size):
                hessian[i * size + j] = found.hessian[i][j] * per[max(i, j)] * per[min(i, j)]
        return 0

    def evaluate(self, params, int order, bint relative=False):
        """Return (value, gradient, Hessian) up to `order`, or None unless given a row of floats.

        `relative` derivatives are times each positive parameter, and so do not overflow.
        """
        cdef double given[SLOTS]
        cdef double value
        cdef int size = self.family.size
        if not self.read(params, given):
            return None
        cdef cnp.ndarray gradient = new_array(1, size, 0) if order > 0 else None
        cdef cnp.ndarray hessian = new_array(2, size, size) if order > 1 else None
        cdef double* first = doubles(gradient, size) if order > 0 else NULL
        cdef double* second = doubles(hessian, size * size) if order > 1 else NULL
        with nogil:
            self.expand(given, order, relative, &value, first, second)
        return value, gradient, hessian

    def fill(self, cnp.ndarray params, list out, Py_ssize_t start, Py_ssize_t stop):
        """Answer for some rows of `params`, in a list of the values and of any derivatives."""
        cdef Py_ssize_t row, count = len(params), size = self.family.size
        cdef int order = len(out) - 1
        cdef const double* given = doubles(params, count * size)
        cdef double* values = doubles(<cnp.ndarray?>out[0], count)
        cdef double* first = doubles(<cnp.ndarray?>out[1], count * size) if order > 0 else NULL
        cdef double* second = (
            doubles(<cnp.ndarray?>out[2], count * size * size) if order > 1 else NULL
        )
        with nogil:
            for row in range(max(start, 0), min(stop, count)):
                self.expand(
                    given + row * size, order, False, values + row,
                    first + row * size if first else NULL,
                    second + row * size * size if second else NULL,
                )

    def law(self, cnp.ndarray params):
        """Return the kernels' law, and the matrix that takes its scores to the parameters'.

        Both are None outside the family's domain.
        """
        cdef const double* given = doubles(params, self.family.size)
        cdef ByRole p = by_role(&self.family, given)
        cdef double per[SLOTS]
        cdef Jet logs[SLOTS]
        cdef int a, i, size = self.family.size
        if not any_lane(p.valid):
            return None, None
        cdef cnp.ndarray jacobian = new_array(2, SLOTS, size)
        self.differentiate(given, &p, logs, per)
        for a in range(SLOTS):
            for i in range(size):
                (<double*>cnp.PyArray_DATA(jacobian))[a * size + i] = (
                    logs[a].d[i] * per[i] if logs[a].d[i] else 0
                )
        return law_array(law_of(&self.family, &p, self.unit)), jacobian
