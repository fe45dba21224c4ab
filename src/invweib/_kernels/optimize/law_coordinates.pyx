"""The search's coordinates and rules, for the searches in Python and for posteriors."""

cimport numpy as cnp
from arrays cimport doubles, read_family
from family.law cimport AUX, COEFFICIENT, FORM_PARAM, MARSHALL_OLKIN, SHAPE, TWO_TERM, Family
from family.law cimport ScalarLaw
from libc.math cimport NAN, log
from libc.string cimport memcpy
from likelihood.columns cimport import_vectorised
from math.jet cimport SLOTS, Jet, add, jet_exp, pair
from optimize.arguments cimport read_problem, space_for
from optimize.coordinates cimport change_unit, from_law, law_from_logs, to_law
from optimize.estimate cimport fixed_by, prepare
from optimize.jacobian cimport place_params
from optimize.limit_model cimport has_limit_model, limit_slot
from optimize.local cimport LIMIT_GAIN, MOST_RESUMPTIONS, PARETO_LOG, PARETO_STEPS, ROUGH_GAIN
from optimize.local cimport level_gain, pareto_ceiling, pareto_stage
from optimize.multistart cimport use_edge_of
from optimize.newton cimport FAR_BEHIND, HOPELESS, PACE_STEPS, SETTLING, inside
from optimize.problem cimport LARGEST_LOG_TILT, Fixed, Problem, Start, in_spike, logs_of
from optimize.starts cimport start_position
from optimize.supremum cimport endless_slope, move_tilt_wall, slope_past_wall

import numpy as np

from .codes import Status

cnp.import_array()
import_vectorised()


def law_of(cnp.ndarray family, cnp.ndarray logs):
    """The law that has these logs, as the likelihood's kernels read it."""
    cdef Family model
    cdef cnp.ndarray law = np.empty(sizeof(ScalarLaw) // sizeof(double))
    read_family(family, &model)
    (<ScalarLaw*>cnp.PyArray_DATA(law))[0] = law_from_logs(&model, doubles(logs, SLOTS))
    return law


cdef class Rules:
    """The rules by which the compiled search follows limits and gives up.

    Attributes
    ----------
    limit_gain : float
        What a search may leave on its way to a limit, for each observation.
    rough_gain : float
        What a search may leave if its end is only the start of another.
    resumptions : int
        How often a search that would win unconverged is resumed.
    pace_steps : int
        The number of steps over which a search's pace is taken.
    pareto_log : float
        The log of the power at which the ridge to Pareto's law grows narrow.
    """

    cdef readonly double limit_gain, rough_gain, pareto_log
    cdef readonly int resumptions, pace_steps

    def __init__(self):
        self.limit_gain = LIMIT_GAIN
        self.rough_gain = ROUGH_GAIN
        self.resumptions = MOST_RESUMPTIONS
        self.pace_steps = PACE_STEPS
        self.pareto_log = PARETO_LOG

    def is_hopeless(self, double gap, double pace):
        """Tell whether to give up a search that trails by `gap`, and has lately gained `pace`."""
        return gap - FAR_BEHIND > HOPELESS * pace

    def is_beaten(self, double gap, double forecast):
        """Tell the same from the gain that Newton's step forecasts, on a concave surface."""
        if forecast > SETTLING:
            return self.is_hopeless(gap, forecast)
        return gap > HOPELESS * forecast

    def is_level(self, double gain, double weight):
        """Tell whether a resumed search that gains so much is on a level ridge."""
        return gain < level_gain(weight)

    def is_endless(self, double gain, double weight):
        """Tell whether so much gain beyond a wall means that there is no limit."""
        return gain > endless_slope(weight)

    def pareto_stages(self, double wall):
        """The log of the power at each step towards Pareto's law, given that at the wall."""
        return [pareto_stage(wall, step) for step in range(1, PARETO_STEPS + 1)]

    def pareto_ceiling(self, double value, double slope, int rows):
        """The most that the ridge can reach, if the law's start can touch so many rows."""
        return pareto_ceiling(value, slope, rows)


cdef class LawCoordinates:
    """The search's coordinates for laws of one sample, for a search that has more to move.

    Logs are in the unit 1. `status` is CONVERGED, or else why the sample determines no law.
    """

    cdef Problem problem
    cdef object arrays
    cdef readonly object status, free, start, low, high
    cdef readonly bint on_edge
    cdef readonly double sd

    def __init__(
        self, cnp.ndarray family, cnp.ndarray starts, list columns, cnp.ndarray fixed,
        cnp.ndarray logs,
    ):
        """Start at `logs`, and keep to any edge that they lie on; given None, at a typical law."""
        cdef Problem* p = &self.problem
        cdef cnp.ndarray space = space_for(columns)
        cdef double own[SLOTS]
        cdef double* wall
        cdef double at[SLOTS]
        self.arrays = starts, list(columns), space
        read_problem(p, family, starts, columns)
        if not prepare(p, doubles(fixed, p.family.size), <double*>cnp.PyArray_DATA(space)):
            self.status = Status(<int>p.best.status)
            return
        if logs is None:
            use_edge_of(p, NULL)
            start_position(p, Start(1, 0, NAN, 0, NAN, 0, 0), at)
        else:
            memcpy(own, doubles(logs, SLOTS), sizeof(own))
            change_unit(&p.family, own, log(p.summary.unit))
            self.on_edge = use_edge_of(p, own)
            from_law(&p.current.coordinates, own, at)
            if p.family.form == MARSHALL_OLKIN and own[FORM_PARAM] <= LARGEST_LOG_TILT:
                wall = &p.current.coordinates.box.high[FORM_PARAM]  # It may have been moved.
                wall[0] = max(wall[0], at[FORM_PARAM])
        cdef object box = p.current.coordinates.box
        self.status, self.sd = Status.CONVERGED, p.summary.sd
        self.free = [k for k in range(SLOTS) if box["free"][k]]
        self.low, self.high = np.array(box["low"]), np.array(box["high"])
        self.start = np.array([inside(&p.current.coordinates.box, k, at[k]) for k in range(SLOTS)])

    cdef int move_to(self, cnp.ndarray position, Jet* logs) except -1:
        if self.free is None:
            raise ValueError("the sample has no coordinates")
        memcpy(self.problem.current.iterate.at, doubles(position, SLOTS), SLOTS * sizeof(double))
        to_law(&self.problem.current.coordinates, self.problem.current.iterate.at, logs)
        return 0

    def expand(self, cnp.ndarray position):
        """The law's logs, and their first and second derivatives."""
        cdef Jet logs[SLOTS]
        cdef double log_unit = log(self.problem.summary.unit)
        cdef cnp.ndarray out = np.empty((SLOTS, 1 + SLOTS + SLOTS * SLOTS))
        cdef double* entries = doubles(out, out.size)
        cdef int a, k
        self.move_to(position, logs)
        if log_unit:
            logs[COEFFICIENT] = add(
                logs[COEFFICIENT], log_unit, jet_exp(logs[SHAPE])
            )
        if self.problem.family.exponent == TWO_TERM:
            logs[AUX].value += log_unit
        for a in range(SLOTS):
            entries[0] = logs[a].value
            for k in range(SLOTS):
                entries[1 + k] = logs[a].d[k]
            for k in range(SLOTS * SLOTS):
                entries[1 + <int>SLOTS + k] = logs[a].dd[pair(k // SLOTS, k % SLOTS)]
            entries += 1 + SLOTS + SLOTS * SLOTS
        return out[:, 0].copy(), out[:, 1 : 1 + SLOTS], out[:, 1 + SLOTS :]

    def to_params(
        self, cnp.ndarray positions, cnp.ndarray params, cnp.ndarray log_jacobians,
        Py_ssize_t start, Py_ssize_t stop,
    ):
        """For some rows of free coordinates, fill in the parameters that are nan.

        The Jacobian is that of those parameters in the coordinates; -inf where there are none.
        """
        cdef Py_ssize_t row, count = len(positions)
        cdef int size = self.problem.family.size, free = len(self.free)
        cdef const double* at = doubles(positions, count * free)
        cdef double* out = doubles(params, count * size)
        cdef double* logs = doubles(log_jacobians, count)
        with nogil:
            for row in range(max(start, 0), min(stop, count)):
                logs[row] = place_params(&self.problem, at + row * free, out + row * size)

    def from_params(self, cnp.ndarray params):
        """The free coordinates of each row of parameters."""
        cdef Problem* p = &self.problem
        cdef Py_ssize_t row, count = len(params)
        cdef cnp.ndarray positions = np.empty((count, SLOTS))
        cdef const double* given = doubles(params, count * p.family.size)
        cdef double* out = doubles(positions, count * SLOTS)
        cdef double logs[SLOTS]
        cdef Fixed law
        slots = list(self.free)
        with nogil:
            for row in range(count):
                law = fixed_by(&p.family, given + row * p.family.size)
                logs_of(p, &law, logs)
                from_law(&p.current.coordinates, logs, out + row * SLOTS)
        return positions[:, slots]

    def is_in_spike(self, cnp.ndarray position):
        """Tell whether the law piles density on the sample's smallest value."""
        cdef Jet jets[SLOTS]
        cdef double logs[SLOTS]
        cdef int k
        self.move_to(position, jets)
        for k in range(SLOTS):
            logs[k] = jets[k].value
        return in_spike(&self.problem, logs)

    def tilt_wall(self, cnp.ndarray position, double slope):
        """The upper wall of the form's parameter, moved out if the slope there calls for that."""
        cdef Jet logs[SLOTS]
        self.move_to(position, logs)
        self.problem.current.iterate.f.gradient[FORM_PARAM] = slope
        move_tilt_wall(&self.problem)
        return self.problem.current.coordinates.box.high[FORM_PARAM]

    def has_limit_model(self, int slot, int side):
        """Tell whether a compiled model lies past a coordinate's upper (1) or lower (-1) wall."""
        return slot == limit_slot(&self.problem.family) and has_limit_model(&self.problem, side)

    def gain_past_wall(self, cnp.ndarray position, int slot, double slope):
        """What is left to gain beyond a wall, given the objective's slope in that coordinate."""
        cdef Jet logs[SLOTS]
        if not 0 <= slot < SLOTS:
            raise IndexError(slot)
        self.move_to(position, logs)
        self.problem.current.iterate.f.gradient[slot] = slope
        return slope_past_wall(&self.problem, &self.problem.current, slot)
