"""The properties of a family, a row of parameters at a time. properties/ computes each one."""

cimport numpy as cnp
from arrays cimport doubles, read_family
from family.blocks cimport blocks, import_blocks
from family.law cimport OUTER, POWER, Family, Law, Placement, ScalarLaw, is_bounded
from integrals.bulk cimport Variables, bulk_central, bulk_entropy, bulk_moment
from integrals.curve cimport coefficient_noise, is_one_power, merge_terms
from integrals.fixed_rule cimport tabulate_rules
from integrals.properties.conditional cimport inactivity_time, mean_deviation, residual_life
from integrals.properties.entropy cimport entropy
from integrals.properties.information cimport information
from integrals.properties.mode cimport mode
from integrals.properties.moments cimport central_moments, mean, mgf, moment
from integrals.properties.quantiles cimport bowley_skewness, percentile_kurtosis, quartile_deviation
from integrals.properties.reliability cimport reliability
from integrals.records cimport LOWER, UPPER, Control, Technique, Total, Variable, error_of, exact
from integrals.records cimport is_trusted, is_within, value_of
from integrals.series.interface cimport import_series
from integrals.series.textbook cimport NO_CLOSED_FORM, Textbook, tabulate_textbook, textbook_of
from libc.math cimport INFINITY, NAN, exp, fabs, isnan
from math.simd cimport LANES, VAST, any_lane, between, clamp, equal, lane, load_some, mask, splat
from math.simd cimport store_some, vec, where

cnp.import_array()
import_blocks()
import_series()
tabulate_rules()
tabulate_textbook()

cdef enum:
    MOST_PARAMETERS = 6  # four shapes, loc and scale
    MOST_VALUES = 16  # of one property
    ACCOUNTS = 4  # the error, the terms, whether by series, and whether within the tolerance

# codes.Property holds the same numbers, and says what they mean.
cdef enum Property:
    MEAN
    MOMENT
    CENTRAL_MOMENTS
    MGF
    RESIDUAL_LIFE
    INACTIVITY_TIME
    MEAN_DEVIATION
    MEDIAN_DEVIATION
    ENTROPY
    MODE
    BOWLEY_SKEWNESS
    PERCENTILE_KURTOSIS
    QUARTILE_DEVIATION
    INFORMATION
    RELIABILITY


# One number, or one for each row.
cdef struct Input:
    const double* values
    double scalar


# A family's parameters, and a vector of rows that they have placed.
cdef struct Source:
    Family family
    Input inputs[MOST_PARAMETERS]
    vec given[MOST_PARAMETERS]
    Variables placed
    mask valid_shapes
    int outer  # which parameter is an outer power, or -1
    vec log_location  # how far the coefficient shifts t, if there is one


cdef struct Workload:
    Property quantity
    Control control
    Input argument
    Source sources[2]
    int variables
    bint one_law  # the argument and the shapes are the same in every row
    Py_ssize_t size
    int width  # the values of each row
    double* out
    double* accounts  # or NULL
    Py_ssize_t doubtful
    const char* obstacle


cdef inline vec read_lanes(const Input* given, Py_ssize_t row, Py_ssize_t stop) noexcept nogil:
    return load_some(given.values + row, stop - row) if given.values else splat(given.scalar)


cdef void place(Source* source, Py_ssize_t row, Py_ssize_t stop) noexcept nogil:
    """Place the laws of Y, at loc 0 and scale 1."""
    cdef const Family* family = &source.family
    cdef Variables* v = &source.placed
    cdef vec standard[MOST_PARAMETERS]
    cdef Law inner
    cdef Placement unused
    cdef int i, shapes = family.shapes
    for i in range(shapes + 2):
        standard[i] = source.given[i] = read_lanes(&source.inputs[i], row, stop)
    v.loc, v.scale = standard[shapes], standard[shapes + 1]
    if not v.repeats:
        standard[shapes], standard[shapes + 1] = splat(0), splat(1)
        blocks().place(family, standard, &v.law, &v.at)
        source.valid_shapes = v.at.valid
    v.at.valid = between(v.loc, -INFINITY, INFINITY) & between(v.scale, 0, INFINITY)
    v.at.valid &= source.valid_shapes
    if v.repeats:
        return
    for i in range(2):
        v.tail_index[i] = blocks().tail_index(family, &v.law, &v.at, i)
    if source.outer >= 0:
        standard[source.outer] = splat(1)
        blocks().place(family, standard, &inner, &unused)
        source.log_location = clamp(inner.log_coef / inner.shape, -VAST, VAST)


cdef inline bint is_set(mask lanes, int i) noexcept nogil:
    return lane(where(lanes, splat(1), splat(0)), i) != 0


cdef bint read_variable(const Source* source, int i, Variable* v) noexcept nogil:
    """Take one lane, and tell whether its parameters are valid."""
    cdef const Variables* placed = &source.placed
    cdef const Law* law = &placed.law
    cdef int k
    v.family, v.loc, v.scale = source.family, lane(placed.loc, i), lane(placed.scale, i)
    for k in range(v.family.size):
        v.params[k] = lane(source.given[k], i) if k < v.family.shapes else v.scale
    v.law = ScalarLaw(
        lane(law.log_coef, i), lane(law.shape, i), lane(law.log_shape, i), lane(law.aux, i),
        lane(law.log_aux, i), lane(law.form_param, i), lane(law.log_form_param, i),
    )
    v.coef, v.base = lane(placed.at.coef, i), lane(placed.at.base, i)
    v.log_base = lane(placed.at.log_unit, i)
    v.tail_index[LOWER] = lane(placed.tail_index[LOWER], i)
    v.tail_index[UPPER] = lane(placed.tail_index[UPPER], i)
    v.end, v.moved_coef, v.outer = INFINITY, 0, 1
    if is_bounded(&v.family) and v.law.log_aux == INFINITY:
        v.family.exponent = POWER
    elif is_bounded(&v.family):
        v.end, v.moved_coef = v.base, v.law.shape * v.log_base
    if source.outer >= 0:
        v.outer = v.params[source.outer]
        move_coefficient(v, lane(source.log_location, i))
    v.coef_noise = coefficient_noise(v)
    return is_set(placed.at.valid, i)


cdef void move_coefficient(Variable* v, double log_location) noexcept nogil:
    """An outer power can make a log coefficient so large that w is lost beside it."""
    if is_one_power(v) and (fabs(log_location) < VAST or v.law.shape > 1):
        v.moved_coef, v.law.log_coef = v.law.log_coef, 0
        v.log_base += log_location
        v.base = exp(v.log_base)
    v.coef = exp(v.law.log_coef)


cdef Total single_value(
    Property quantity, const Variable* v, double argument, const Control* control
) noexcept nogil:
    if quantity == MEAN:
        return mean(v, control)
    if quantity == MOMENT:
        return moment(v, argument, control)
    if quantity == MGF:
        return mgf(v, argument, control)
    if quantity == RESIDUAL_LIFE:
        return residual_life(v, argument, control)
    if quantity == INACTIVITY_TIME:
        return inactivity_time(v, argument, control)
    if quantity == MEAN_DEVIATION or quantity == MEDIAN_DEVIATION:
        return mean_deviation(v, quantity == MEAN_DEVIATION, control)
    if quantity == ENTROPY:
        return entropy(v, argument, control)
    if quantity == MODE:
        return exact(mode(v[0]))
    if quantity == BOWLEY_SKEWNESS:
        return bowley_skewness(v)
    if quantity == PERCENTILE_KURTOSIS:
        return percentile_kurtosis(v)
    if quantity == QUARTILE_DEVIATION:
        return quartile_deviation(v)
    if quantity == RELIABILITY:
        return reliability(&v[0], &v[1], control)
    return exact(NAN)


cdef void compute_row(Workload* work, Py_ssize_t row, int i) noexcept nogil:
    """`i` is the row's lane."""
    cdef const Input* given = &work.argument
    cdef double argument = given.values[row] if given.values else given.scalar
    cdef double values[MOST_VALUES]
    cdef Variable v[2]
    cdef Total total = exact(NAN)
    cdef bint trusted = True, valid = not isnan(argument)
    cdef int k
    for k in range(work.variables):
        valid &= read_variable(&work.sources[k], i, &v[k])
        if work.quantity != INFORMATION:  # which is about the parameters as they stand
            merge_terms(&v[k])
    if not valid:
        for k in range(work.width):
            values[k] = NAN
    elif work.quantity == INFORMATION:
        trusted = information(v[0], work.control, values)
    elif work.quantity == CENTRAL_MOMENTS:
        trusted = central_moments(v, min(work.width, 4), &work.control, values)
    else:
        total = single_value(work.quantity, v, argument, &work.control)
        values[0], trusted, work.obstacle = value_of(total), is_trusted(total), total.obstacle
    work.doubtful += not trusted
    for k in range(work.width):
        work.out[k * work.size + row] = values[k]
    if work.accounts:
        work.accounts[row] = error_of(total)
        work.accounts[work.size + row] = total.terms
        work.accounts[2 * work.size + row] = total.by_series
        work.accounts[3 * work.size + row] = is_within(total, work.control.rtol)


cdef mask compute_bulk(Workload* work, Py_ssize_t row, Py_ssize_t stop) noexcept nogil:
    """Serve those rows of a vector that bulk.pxd can."""
    cdef Variables* v = &work.sources[0].placed
    cdef Textbook law = textbook_of(&work.sources[0].family)
    cdef vec argument = read_lanes(&work.argument, row, stop)
    cdef vec values[4]
    cdef mask served, none = v.at.valid & ~v.at.valid
    cdef int k, width = min(work.width, 4)
    if law == NO_CLOSED_FORM or work.sources[0].outer >= 0 or work.accounts:
        return none
    if work.quantity == MEAN:
        served = bulk_moment(law, v, splat(1), values)
        values[0] += v.loc
    elif work.quantity == MOMENT:
        served = bulk_moment(law, v, argument, values) & equal(v.loc, splat(0))
    elif work.quantity == CENTRAL_MOMENTS:
        served = bulk_central(law, v, width, values)
    elif work.quantity == ENTROPY:
        served = equal(argument, splat(1))
        bulk_entropy(law, v, values)
    else:
        return none
    for k in range(width):
        store_some(work.out + k * work.size + row, values[k], stop - row)
    return served & v.at.valid


cdef void run(Workload* work, Py_ssize_t row, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t start = row
    cdef mask left
    cdef int i, k
    while row < stop and not work.obstacle:
        for k in range(work.variables):
            work.sources[k].placed.repeats = work.one_law and row > start
            place(&work.sources[k], row, stop)
        left = ~compute_bulk(work, row, stop)
        for i in range(min(<Py_ssize_t>LANES, stop - row) if any_lane(left) else 0):
            if is_set(left, i) and not work.obstacle:
                compute_row(work, row + i, i)
        row += LANES


cdef Input read_input(given, Py_ssize_t size) except *:
    return Input(doubles(given, size), 0) if isinstance(given, cnp.ndarray) else Input(NULL, given)


cdef int read_inputs(Workload* work, tuple families, tuple inputs) except -1:
    cdef Source* source
    cdef int i, k, used = 1
    work.variables = 2 if work.quantity == RELIABILITY else 1
    if len(families) != work.variables or not inputs:
        raise ValueError("a property needs an argument, and a family for each variable")
    work.argument = read_input(inputs[0], work.size)
    work.one_law = work.argument.values == NULL
    for k in range(work.variables):
        source = &work.sources[k]
        read_family(families[k], &source.family)
        if len(inputs) < used + source.family.shapes + 2:
            raise ValueError("a kernel needs every shape, loc and scale")
        source.outer = -1
        for i in range(source.family.shapes + 2):
            source.inputs[i] = read_input(inputs[used + i], work.size)
            if i < source.family.shapes and source.inputs[i].values:
                work.one_law = False
            if i < source.family.shapes and source.family.roles[i] == OUTER:
                source.outer = i
        used += source.family.shapes + 2
    return 0


def evaluate(
    int quantity, tuple families, tuple inputs, control, cnp.ndarray out,
    cnp.ndarray accounts, Py_ssize_t start, Py_ssize_t stop,
):
    """Fill some rows of each out[k], and of any `accounts`; return how many are in doubt.

    `inputs` is the argument, then each family's shapes, loc and scale: numbers, or arrays like
    out[0]. `control` is the method, rtol and max_terms.
    """
    cdef Workload work
    if not 1 <= len(out) <= MOST_VALUES or len(control) != 3:
        raise ValueError("a property needs room for its values, and three controls")
    work.quantity, work.width = <Property>quantity, len(out)
    work.size = cnp.PyArray_SIZE(out) // work.width
    work.control = Control(<Technique><int>control[0], control[1], control[2], accounts is not None)
    work.out, work.accounts = doubles(out, work.size * work.width), NULL
    if accounts is not None:
        work.accounts = doubles(accounts, work.size * ACCOUNTS)
    work.doubtful, work.obstacle = 0, NULL
    read_inputs(&work, families, inputs)
    with nogil:
        run(&work, max(start, 0), min(stop, work.size))
    if work.obstacle:
        raise ValueError(f"no series converges: {work.obstacle.decode()}; use method='quadrature'")
    return work.doubtful
