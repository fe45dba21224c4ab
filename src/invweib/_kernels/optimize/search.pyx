"""Whole fits without the GIL: one at a time, or many."""

cimport numpy as cnp
from arrays cimport doubles, read_family
from family.law cimport Family, ScalarLaw, has_scale, is_bounded
from libc.math cimport NAN, log
from libc.string cimport memcpy
from likelihood.columns cimport SUMS, Columns, Sums, import_vectorised, read_columns, some_rows
from math.jet cimport SLOTS
from optimize.arguments cimport read_problem, space_for
from optimize.coordinates cimport change_unit, from_law
from optimize.estimate cimport Record, fixed_by, prepare, report, search, split_windows
from optimize.estimate cimport value_in_data_unit
from optimize.local cimport LIMIT_GAIN, rough_gain, search_locally, verdict
from optimize.location cimport search_location
from optimize.newton cimport Iterate
from optimize.problem cimport Candidate, Fixed, Problem, evaluate, in_spike, logs_of
from optimize.status cimport BAD_DATA, LIMIT, NOT_CONVERGED, has_point
from optimize.summary cimport Summary, degeneracy, find_extent, summarise

import numpy as np

from .codes import RECORD, DataSummary, Status

cnp.import_array()
import_vectorised()

cdef tuple STATUSES = tuple(Status)  # calling an enum takes as long as a step of the search


cdef Py_ssize_t longest_sample(
    const Columns* columns, const Py_ssize_t* offsets, Py_ssize_t count
) except -1:
    cdef const Py_ssize_t* ends
    cdef Py_ssize_t i, rows, longest = 0
    cdef int k
    for i in range(count):
        rows = 0
        for k in range(columns.count):
            ends = offsets + k * (count + 1) + i
            if not 0 <= ends[0] <= ends[1] <= columns.at[k].size:
                raise ValueError("offsets must rise, and stay inside their columns")
            rows += ends[1] - ends[0]
        longest = max(longest, rows)
    return longest


def search_many(
    cnp.ndarray family, cnp.ndarray starts, list columns, cnp.ndarray offsets, cnp.ndarray fixed,
    cnp.ndarray start, loc=None,
):
    """Fit each sample; sample i has rows offsets[k, i] to offsets[k, i + 1] of column k.

    `fixed` has the parameters, with nan for those that are free. `start` is the like, or None.
    Given `loc`, which is nan if it is free, a record has it after the other parameters.
    """
    cdef Problem p
    read_problem(&p, family, starts, columns)
    offsets = np.ascontiguousarray(offsets, np.intp).reshape(len(columns), -1)
    cdef Py_ssize_t i, count = cnp.PyArray_DIM(offsets, 1) - 1
    cdef const Py_ssize_t* row = <const Py_ssize_t*>cnp.PyArray_DATA(offsets)
    cdef cnp.ndarray records = np.empty(count, RECORD)
    cdef cnp.ndarray space = np.empty(4 * longest_sample(&p.raw, row, count))
    cdef const double* known = doubles(fixed, p.family.size)
    cdef const double* origin = NULL if start is None else doubles(start, p.family.size)
    cdef double start_logs[SLOTS]
    cdef Columns whole = p.raw
    cdef bint located = loc is not None
    cdef double known_loc = loc if located else NAN
    cdef double* scratch = <double*>cnp.PyArray_DATA(space)
    cdef Record* out = <Record*>cnp.PyArray_DATA(records)
    cdef int k
    with nogil:
        for i in range(count):
            for k in range(whole.count):
                p.raw.at[k] = some_rows(
                    whole.at[k], row[k * (count + 1) + i], row[k * (count + 1) + i + 1]
                )
            if located:
                search_location(&p, known, known_loc, scratch, out + i)
                continue
            if prepare(&p, known, scratch):
                search(&p, known, origin, start_logs)
            report(&p, out + i)
    return records


def summary(list columns):
    """The `codes.DataSummary` of one sample."""
    cdef Columns raw, logged
    cdef Summary s
    cdef cnp.ndarray space = space_for(columns)
    read_columns(columns, &raw)
    find_extent(&raw, &s)
    if degeneracy(&s, False, False) == BAD_DATA:
        return DataSummary(Status.BAD_DATA, 0, NAN, NAN, NAN, NAN)
    summarise(&raw, False, False, <double*>cnp.PyArray_DATA(space), &logged, &s)
    return DataSummary(
        Status(<int>degeneracy(&s, True, True)), s.weight, s.centre, s.sd, s.largest_lower,
        s.smallest_upper,
    )


def is_in_spike(cnp.ndarray family, list columns, cnp.ndarray params):
    """Tell whether these parameters pile density on an extreme value of the sample."""
    cdef Problem p
    cdef double logs[SLOTS]
    cdef cnp.ndarray space = space_for(columns)
    read_family(family, &p.family)
    read_columns(columns, &p.raw)
    cdef Fixed given = fixed_by(&p.family, doubles(params, p.family.size))
    find_extent(&p.raw, &p.summary)
    if degeneracy(&p.summary, False, False) == BAD_DATA:
        return False
    summarise(
        &p.raw, has_scale(&p.family), is_bounded(&p.family), <double*>cnp.PyArray_DATA(space),
        &p.logged, &p.summary,
    )
    split_windows(&p)
    logs_of(&p, &given, logs)
    return in_spike(&p, logs)


cdef void ask_owner(void* owner, const ScalarLaw* law, Sums* sums) noexcept with gil:
    cdef Search asker = <Search>owner
    cdef const Family* family
    cdef cnp.ndarray given
    cdef int i
    for i in range(SUMS):
        (<double*>sums)[i] = NAN
    if asker.error is None:
        try:
            given = np.empty(sizeof(ScalarLaw) // sizeof(double))
            memcpy(cnp.PyArray_DATA(given), law, sizeof(ScalarLaw))
            family = &asker.problem.family
            model = family.exponent, family.form, family.reflected
            answer = asker.source(model, given, asker.problem.summary.unit)
            memcpy(sums, doubles(answer, SUMS), sizeof(Sums))
        except BaseException as error:
            asker.error = error


cdef class Search:
    """One sample's search, kept open so that another optimiser, or other data, can go on."""

    cdef Problem problem
    cdef double fixed[SLOTS]
    cdef double start_logs[SLOTS]
    cdef object arrays, source, error

    def __init__(
        self, cnp.ndarray family, cnp.ndarray starts, list columns, cnp.ndarray fixed,
        cnp.ndarray start,
    ):
        """The arguments are those of `search_many`."""
        cdef Problem* p = &self.problem
        cdef cnp.ndarray space = space_for(columns)
        self.arrays = starts, list(columns), space
        read_problem(p, family, starts, columns)
        memcpy(self.fixed, doubles(fixed, p.family.size), p.family.size * sizeof(double))
        cdef const double* origin = NULL if start is None else doubles(start, p.family.size)
        self.start_logs = [NAN, NAN, NAN, NAN]
        with nogil:
            if prepare(p, self.fixed, <double*>cnp.PyArray_DATA(space)):
                search(p, self.fixed, origin, self.start_logs)
            if has_point(p.best.status) and p.best.converged:  # The last step moved the curvature.
                p.current = p.best
                evaluate(p, &p.best.iterate)

    @property
    def status(self):
        """That of the best point so far, whether or not doubles can hold its parameters."""
        return STATUSES[<int>self.problem.best.status]

    @property
    def value(self):
        """The objective there, or at a limit its supremum."""
        return value_in_data_unit(&self.problem, self.problem.best.value)

    def record(self):
        """The best point so far, as an array of one `codes.RECORD`."""
        cdef cnp.ndarray records = np.empty(1, RECORD)
        cdef Record* out = <Record*>cnp.PyArray_DATA(records)
        with nogil:
            report(&self.problem, out)
        return records

    def law(self):
        """The best law's logs in the unit 1, and at a limit what is left to gain from there."""
        cdef Candidate* best = &self.problem.best
        self.free_slots()
        logs = np.array(best.logs)
        change_unit(&self.problem.family, doubles(logs, SLOTS), -log(self.problem.summary.unit))
        return logs, best.value - best.iterate.f.value

    cdef list free_slots(self):
        if not has_point(self.problem.best.status):
            raise ValueError("the search has found no point to go on from")
        return [slot for slot in range(SLOTS) if self.problem.best.coordinates.box.free[slot]]

    def position(self, bint of_start=False):
        """The free coordinates of the best point, or in those same coordinates the start's."""
        cdef Iterate iterate = self.problem.best.iterate
        slots = self.free_slots()
        if of_start:
            from_law(&self.problem.best.coordinates, self.start_logs, iterate.at)
        return np.array([iterate.at[slot] for slot in slots])

    cdef int move_to(self, position) except -1:
        cdef int slot
        self.problem.current = self.problem.best
        for slot, value in zip(self.free_slots(), position, strict=True):
            self.problem.current.iterate.at[slot] = value
        return 0

    def evaluate(self, position):
        """The objective, its gradient and its Hessian, in the best point's free coordinates."""
        cdef Iterate* iterate = &self.problem.current.iterate
        self.move_to(position)
        with nogil:
            evaluate(&self.problem, iterate)
        slots = self.free_slots()
        return (
            iterate.f.value,
            np.array([iterate.f.gradient[i] for i in slots]),
            np.array([[iterate.f.hessian[i][j] for j in slots] for i in slots]),
        )

    def resume(self, position):
        """Search on from a position; where that ends at a proper law, it becomes the best.

        But a search that was stuck must not be set back: it lies on a ridge that none can follow.
        """
        cdef Problem* p = &self.problem
        self.move_to(position)
        with nogil:
            search_locally(p)
            if p.best.status == NOT_CONVERGED and p.current.value < p.best.value - rough_gain(p):
                p.current = p.best
                p.current.status = verdict(p, LIMIT, p.best.value)
            if has_point(p.current.status):
                p.best = p.current

    def refine(self, source):
        """Search on with `source(model, law, unit)` giving the sums, in place of the rows here.

        `model` is the exponent, the form and whether it is reflected: the family's, or a limit's.
        """
        cdef Problem* p = &self.problem
        cdef Candidate before = p.best
        cdef double enough = 0 if before.converged else LIMIT_GAIN * p.summary.weight
        self.free_slots()
        self.source, self.error = source, None
        p.current, p.remote, p.owner = before, ask_owner, <void*>self
        excess = p.highest.value - before.value
        search_locally(p, enough)
        p.best, p.remote, self.source = p.current, NULL, None
        if before.status == LIMIT and has_point(p.best.status):
            p.best.status = LIMIT
        p.highest.value = p.best.value + excess
        if self.error is not None:
            raise self.error
