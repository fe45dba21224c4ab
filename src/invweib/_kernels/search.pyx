"""Whole fits without the GIL: one at a time, or many."""

cimport numpy as cnp
from arrays cimport doubles
from chart cimport Chart, fold, pull_back, unfold
from columns cimport (
    EXACT,
    INTERVAL,
    MOST_COLUMNS,
    RIGHT,
    SUMS,
    Column,
    Table,
    Vectorised,
    read_column,
    some_rows,
)
from cpython.pycapsule cimport PyCapsule_GetPointer
from jet cimport Jet
from law cimport (
    EXPONENTIATED,
    EXTRA,
    LEVEL,
    MARSHALL_OLKIN,
    PLAIN,
    POWER,
    SHAPE,
    SLOTS,
    TILT,
    TRUNCATED,
    TWO_TERM,
    Exponent,
    Form,
)
from libc.math cimport INFINITY, NAN, asinh, exp, fabs, fmax, fmin, isnan, log, sinh
from newton cimport ABANDONED, FLAT, LOST, STALLED, SUMMIT, Box, Ending, Slope, Spot, climb, gather
from simd cimport lane
from small_matrix cimport Matrix, factorise, forward_solve
from survey cimport Survey, find_centre, find_extent, write_logs

import numpy as np

from . import load
from .codes import RECORD

cnp.import_array()

include "ascent.pxi"
include "routes.pxi"


# codes.RECORD has the same fields.
cdef struct Record:
    double outcome
    double value
    double shortfall
    double unit
    double spread
    double bound
    double logs[SLOTS]
    double cov[SLOTS][SLOTS]


cdef void write_covariance(const Candidate* c, Record* out) noexcept nogil:
    """Invert the information in the coordinates, and carry it to the parameters' logs."""
    cdef Matrix information
    cdef Jet jets[SLOTS]
    cdef int slots[SLOTS]
    cdef double root[SLOTS][SLOTS]
    cdef int a, b, i, size = gather(&c.spot, c.chart.box.free, slots, &information)
    if not factorise(&information):
        return
    jets_at(&c.chart, c.spot.at, jets)
    for a in range(SLOTS):
        for i in range(size):
            root[a][i] = lane(jets[a].d[slots[i]], 0)
        forward_solve(&information, root[a])
        for b in range(a + 1):
            out.cov[a][b] = 0
            for i in range(size):
                out.cov[a][b] += root[a][i] * root[b][i]
            out.cov[b][a] = out.cov[a][b]


cdef void report(Problem* p, Record* out) noexcept nogil:
    cdef Candidate* c = &p.best
    cdef size_t i
    for i in range(sizeof(Record) // sizeof(double)):
        (<double*>out)[i] = NAN
    out.outcome = <int>c.outcome
    if c.outcome > STRAGGLER:
        return
    out.unit, out.spread, out.logs = p.survey.unit, p.survey.spread, c.logs
    out.shortfall = p.shortfall
    out.value = c.spot.value - p.survey.exact_weight * log(out.unit)
    out.bound = exp(log(out.unit) + c.logs[EXTRA]) if isnan(c.bound) else c.bound
    # At a limit the curvature describes nothing, unless only the bound has run off.
    if c.outcome < LIMIT or c.outcome == LIMIT and c.bound == NO_BOUND and c.summit:
        write_covariance(c, out)


cdef int read_problem(Problem* p, int exponent, int form, held, list columns) except -1:
    cdef int k
    if len(columns) > MOST_COLUMNS:
        raise ValueError("too many columns")
    p.raw.exponent, p.raw.form, p.raw.count = <Exponent>exponent, <Form>form, len(columns)
    for k in range(p.raw.count):
        p.raw.columns[k] = read_column(columns[k])
    p.held = (<Given*>doubles(held, 5))[0]
    return 0


def search_many(
    int exponent, int form, cnp.ndarray held, list columns, cnp.ndarray offsets, starts
):
    """Fit each sample; sample i has rows offsets[k, i] to offsets[k, i + 1] of column k.

    `starts` is None, or has a `Given` for each sample.
    """
    cdef Problem p
    read_problem(&p, exponent, form, held, columns)
    offsets = np.ascontiguousarray(offsets, np.intp).reshape(len(columns), -1)
    lengths = np.diff(offsets)
    if np.any(lengths < 0) or np.any(offsets < 0) or any(
        [ends[len(ends) - 1] > column.first.size for ends, column in zip(offsets, columns)]
    ):
        raise ValueError("offsets must rise, and stay inside their columns")
    cdef Py_ssize_t i, count = lengths.shape[1]
    cdef cnp.ndarray records = np.empty(count, RECORD)
    cdef cnp.ndarray space = np.empty(2 * lengths.sum(axis=0).max(initial=0))
    cdef const Py_ssize_t* row = <const Py_ssize_t*>cnp.PyArray_DATA(offsets)
    cdef Given* start = NULL if starts is None else <Given*>doubles(starts, 5 * count)
    cdef Table whole = p.raw
    cdef int k
    with nogil:
        for i in range(count):
            for k in range(whole.count):
                p.raw.columns[k] = some_rows(
                    whole.columns[k], row[k * (count + 1) + i], row[k * (count + 1) + i + 1]
                )
            if prepare(&p, <double*>cnp.PyArray_DATA(space)):
                search(&p, NULL if start == NULL else start + i)
            report(&p, <Record*>cnp.PyArray_DATA(records) + i)
    return records


cdef void ask_owner(void* owner, const double* law, double* sums) noexcept with gil:
    cdef Search asker = <Search>owner
    cdef int i
    for i in range(SUMS):
        sums[i] = NAN
    if asker.error is None:
        try:
            answer = asker.source(np.array([law[i] for i in range(SLOTS)]))
            for i in range(SUMS):
                sums[i] = answer[i]
        except BaseException as error:
            asker.error = error


cdef class Search:
    """One sample's search, kept open so that another optimiser, or other data, can go on."""

    cdef Problem problem
    cdef object columns, space, source, error

    def __init__(self, int exponent, int form, held, list columns, start):
        cdef const Given* given = NULL if start is None else <Given*>doubles(start, 5)
        self.columns = list(columns)
        self.space = np.empty(2 * sum([column.first.size for column in columns]))
        cdef Problem* p = &self.problem
        cdef double* space = <double*>cnp.PyArray_DATA(self.space)
        read_problem(p, exponent, form, held, self.columns)
        with nogil:
            if prepare(p, space):
                search(p, given)

    def record(self):
        """The best point so far, as an array of one `codes.RECORD`."""
        cdef cnp.ndarray records = np.empty(1, RECORD)
        report(&self.problem, <Record*>cnp.PyArray_DATA(records))
        return records

    cdef list free_slots(self):
        return [slot for slot in range(SLOTS) if self.problem.best.chart.box.free[slot]]

    def position(self, given=None):
        """The free coordinates of the best point, or of a `Given` on that point's chart."""
        cdef Spot spot = self.problem.best.spot
        cdef double logs[SLOTS]
        if given is not None:
            logs_of(&self.problem, <Given*>doubles(given, 5), logs)
            coordinates_of(&self.problem.best.chart, logs, spot.at)
        return np.array([spot.at[slot] for slot in self.free_slots()])

    cdef int move_to(self, position) except -1:
        cdef int slot
        self.problem.current = self.problem.best
        for slot, value in zip(self.free_slots(), position, strict=True):
            self.problem.current.spot.at[slot] = value
        return 0

    def evaluate(self, position):
        """The objective, its gradient and its Hessian, in the best point's free coordinates."""
        cdef Spot* spot = &self.problem.current.spot
        self.move_to(position)
        with nogil:
            evaluate(&self.problem, spot)
        slots = self.free_slots()
        return (
            spot.value,
            np.array([spot.gradient[i] for i in slots]),
            np.array([[spot.hessian[i][j] for j in slots] for i in slots]),
        )

    def resume(self, position):
        """Climb on from a position; where that reaches an estimate, it becomes the best."""
        self.move_to(position)
        with nogil:
            ascend(&self.problem)
        if self.problem.current.outcome <= STRAGGLER:
            self.problem.best = self.problem.current

    def confirm(self, source):
        """Climb on with `source(law)` giving the sums, in place of the rows held here."""
        cdef Problem* p = &self.problem
        cdef Outcome before = p.best.outcome
        self.source, self.error = source, None
        p.current, p.remote, p.owner = p.best, ask_owner, <void*>self
        if before == LIMIT:  # Stay at this distance from the limit.
            p.current.chart.box.free[TILT] = False
            p.current.chart.held[TILT] = p.best.logs[TILT]
        ascend(p)
        p.best, p.remote, self.source = p.current, NULL, None
        if before == LIMIT and p.best.outcome <= STRAGGLER:
            p.best.outcome = LIMIT
        if self.error is not None:
            raise self.error
