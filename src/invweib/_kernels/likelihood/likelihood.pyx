"""Each row's log-likelihood with its gradient and Hessian, and their sums in one pass."""

cimport family.exponent as exponents
cimport numpy as cnp
from arrays cimport doubles, read_family
from cpython.pycapsule cimport PyCapsule_New
from family.blocks cimport blocks, import_blocks
from family.law cimport CDF, DENSITY, POWER, SF, TRUNCATED, TWO_TERM, Derivatives, Exponent, Family
from family.law cimport Law, Part, Point, ScalarLaw, is_bounded, vector_law
from family.placement cimport log_ratio
from libc.math cimport INFINITY, log
from likelihood.block cimport Block, start_block
from likelihood.chain cimport accumulate, join, row_value
from likelihood.columns cimport INTERVAL, SQUARES, SUMS, Column, Columns, Kind, Sums, Vectorised
from likelihood.columns cimport read_column, some_rows
from math.jet cimport PAIRS, SLOTS, Jet, add, compose, constant, jet_exp, jet_log, minus, pick, plus
from math.simd cimport BLOCK, LANES, LOG_VAST, VAST, above, any_lane, at_most, below, first_lanes
from math.simd cimport lane, lane_sum, less, load_some, mask, rarely, splat, store_some, vec
from math.simd cimport vectors_for, vexp_minus, vlog, vlog1p, vlog_near_one, vmax, vmin, where

cnp.import_array()
import_blocks()

cdef enum:
    LAW_DOUBLES = 7  # in a ScalarLaw
    LOGGED_AT_ONCE = 512

# Four-point Gauss-Legendre on (0, 1).
cdef double[4] GAUSS_NODES = [
    0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970263,
]
cdef double[4] GAUSS_WEIGHTS = [
    0.17392742256872692, 0.3260725774312731, 0.3260725774312731, 0.17392742256872692,
]
# That rule's error is 6e-10 times the eighth power of the change in the log density. So it is exact
# to rounding while the log of the smaller tail, and that of z, change by less than these.
cdef double NARROW_TAIL = 0.05
cdef double NARROW_LOG_Z = 0.15
# A cdf below this is taken from its own log, with room for the squares in a Hessian.
cdef double FAINT_CDF = 1e-100


cdef inline void load_block(Block* b, const Column* column, Py_ssize_t start) noexcept nogil:
    cdef Py_ssize_t row
    cdef int j
    b.count = vectors_for(column.size - start)
    for j in range(b.count):
        row = start + j * LANES
        b.first[j] = load_some(column.first + row, column.size - row)
        b.weight[j] = splat(column.sign)
        if column.weights != NULL:
            b.weight[j] *= load_some(column.weights + row, column.size - row)
        if column.second != NULL:
            b.second[j] = load_some(column.second + row, column.size - row)
    b.alike = min(b.count, (column.size - start) // LANES) if column.weights == NULL else 0
    j = b.count - 1
    b.weight[j] = where(first_lanes(column.size - start - j * LANES), b.weight[j], splat(0))


cdef void run_family(Block* b, Part part, const vec* t) noexcept nogil:
    """Run the exponent and the form over a block of t."""
    cdef int j
    blocks().points(b.family.exponent, b.laws, b.step, t, b.points, b.count)
    if b.order == 0:
        blocks().logs(b.family, part, b.laws, b.step, b.points, b.values, b.count)
        return
    blocks().terms(b.family, part, b.laws, b.step, b.points, b.terms, b.count)
    if is_bounded(b.family) and part == CDF:
        # Past the bound the cdf is 1 and no longer moves with the bound.
        for j in range(b.count):
            b.points[j].kept[0] = where(less(b.law.log_aux, t[j]), splat(0), b.points[j].kept[0])


cdef void point_jets(Block* b, Part part, const vec* t, Jet* out) noexcept nogil:
    cdef Derivatives s
    cdef int j
    run_family(b, part, t)
    for j in range(b.count):
        if b.order == 0:
            out[j] = constant(row_value(part, t[j], &b.points[j], b.values[j]))
        else:
            blocks().derivatives(
                b.family.exponent, &b.laws[j * b.step], &t[j], b.pivot, &b.points[j], &s
            )
            out[j] = join(True, part, t[j], &b.points[j], &s, &b.terms[j])


cdef Jet log_difference(const Jet* larger, const Jet* smaller) noexcept nogil:
    """log(e^larger - e^smaller)."""
    cdef Jet gap = minus(larger[0], smaller[0])
    cdef vec rest
    cdef vec ratio = vexp_minus(vmax(splat(0), gap.value), &rest)
    cdef vec first = ratio / rest
    gap = compose(gap, vlog_near_one(rest, -ratio), first, -first * (1.0 + first))
    return pick(above(ratio, 0), plus(larger[0], gap), larger[0])


cdef void integrate_density(Block* b, const mask* narrow, Jet* out) noexcept nogil:
    """Replace the log-probabilities of intervals so narrow that a difference of tails cancels."""
    cdef vec t[BLOCK]
    cdef Jet density[BLOCK]
    cdef Jet total[BLOCK]
    cdef int node, j
    for node in range(4):
        for j in range(b.count):
            t[j] = b.first[j] + GAUSS_NODES[node] * b.second[j]
        point_jets(b, DENSITY, t, density)
        for j in range(b.count):
            density[j].value += t[j]
            if node == 0:  # The other nodes are relative to this one, which keeps the sum in range.
                out[j] = pick(narrow[j], density[j], out[j])
                total[j] = constant(splat(GAUSS_WEIGHTS[0]))
            else:
                density[j] = jet_exp(minus(density[j], out[j]))
                total[j] = add(total[j], splat(GAUSS_WEIGHTS[node]), density[j])
    for j in range(b.count):
        total[j] = plus(out[j], jet_log(total[j]))
        total[j].value += vlog(b.second[j])
        out[j] = pick(narrow[j], total[j], out[j])


cdef bint subtract_tails(Block* b, mask* narrow, Jet* out) noexcept nogil:
    """The log-probabilities of intervals. Mark those that cancel, and tell if there are any."""
    cdef vec upper[BLOCK]
    cdef Jet at_lower[BLOCK]
    cdef Jet at_upper[BLOCK]
    cdef mask faint[BLOCK]
    cdef bint any_faint = False, any_narrow = False
    cdef vec gap, slope
    cdef int j
    for j in range(b.count):
        upper[j] = b.first[j] + b.second[j]
    point_jets(b, SF, b.first, at_lower)
    for j in range(b.count):
        slope = exponents.steepest_slope(b.family.exponent, &b.laws[j * b.step], &b.points[j])
        narrow[j] = below(b.second[j] * slope, NARROW_LOG_Z)
    point_jets(b, SF, upper, at_upper)
    for j in range(b.count):
        out[j] = log_difference(&at_lower[j], &at_upper[j])
        gap = at_lower[j].value - at_upper[j].value
        narrow[j] &= at_most(gap, NARROW_TAIL * vmin(splat(1), -at_upper[j].value))
        faint[j] = above(at_upper[j].value, -FAINT_CDF)
        any_faint |= any_lane(faint[j])
        any_narrow |= any_lane(narrow[j])
    if rarely(any_faint):
        point_jets(b, CDF, b.first, at_lower)
        point_jets(b, CDF, upper, at_upper)
        for j in range(b.count):
            out[j] = pick(faint[j], log_difference(&at_upper[j], &at_lower[j]), out[j])
            narrow[j] &= ~faint[j] | below(at_upper[j].value - at_lower[j].value, 2 * NARROW_TAIL)
    return any_narrow


cdef void square_jets(Block* b, Jet* out) noexcept nogil:
    """Minus the squared distance of the cdf from a target."""
    cdef Jet cdf
    cdef vec miss
    cdef int j
    point_jets(b, CDF, b.first, out)
    for j in range(b.count):
        cdf = pick(above(out[j].value, -LOG_VAST), jet_exp(out[j]), constant(splat(0)))
        miss = cdf.value - b.second[j]
        out[j] = compose(cdf, -miss * miss, -2.0 * miss, splat(-2))


cdef void row_jets(Block* b, Kind kind, Jet* out) noexcept nogil:
    """A `block.RowJets`."""
    cdef mask narrow[BLOCK]
    if kind == INTERVAL:
        if subtract_tails(b, narrow, out):
            integrate_density(b, narrow, out)
    elif kind == SQUARES:
        square_jets(b, out)
    else:
        point_jets(b, <Part>kind, b.first, out)


cdef void add_row_jets(Block* b, Kind kind, Jet* total) noexcept nogil:
    cdef Jet rows[BLOCK]
    cdef int j
    row_jets(b, kind, rows)
    for j in range(b.count):
        accumulate(True, 2, total, b.weight[j], rows[j])


cdef inline void add_points(
    const Block* b, Exponent exponent, Part part, int order, Jet* total
) noexcept nogil:
    cdef Jet subtotal = constant(splat(0))
    cdef Derivatives s
    cdef int j
    for j in range(b.count):
        s = exponents.derivatives(exponent, &b.law, b.first[j], 0, &b.points[j])
        accumulate(
            exponent != POWER, order, &subtotal, b.weight[j],
            join(exponent != POWER, part, b.first[j], &b.points[j], &s, &b.terms[j]),
        )
    accumulate(exponent != POWER, order, total, splat(1), subtotal)


cdef inline void add_fused(Block* b, Exponent exponent, Part part, Jet* total) noexcept nogil:
    if part == DENSITY:
        blocks().summed_terms(b.family, &b.law, b.first, b.points, b.terms, b.count, b.alike)
    else:
        run_family(b, part, b.first)
    if b.order == 1:
        add_points(b, exponent, part, 1, total)
    elif part == DENSITY:
        add_points(b, exponent, DENSITY, 2, total)
    else:
        add_points(b, exponent, SF, 2, total)


cdef void add_block(Block* b, Kind kind, Jet* total) noexcept nogil:
    """Where the chain rule is much of the cost, it is fused with the sum and stores no jet."""
    cdef Part part = <Part>kind
    cdef vec subtotal = splat(0)
    cdef int j
    if kind == INTERVAL or kind == SQUARES:
        add_row_jets(b, kind, total)
    elif b.order == 0:
        run_family(b, part, b.first)
        for j in range(b.count):
            subtotal += b.weight[j] * row_value(part, b.first[j], &b.points[j], b.values[j])
        total.value += subtotal
    elif b.family.exponent == POWER:
        add_fused(b, POWER, part, total)
    elif b.family.exponent == TRUNCATED:
        add_fused(b, TRUNCATED, part, total)
    elif b.family.exponent == TWO_TERM:
        add_fused(b, TWO_TERM, part, total)
    else:
        add_row_jets(b, kind, total)


cdef void total(
    const Family* family, const Columns* columns, const ScalarLaw* law, int order, Sums* sums
) noexcept nogil:
    """The caller sees to it that no exact row lies past a bound."""
    cdef Block b
    cdef Jet jet = constant(splat(0))
    cdef const Column* column
    cdef Py_ssize_t start
    cdef int i
    start_block(&b, family, vector_law(law), order)
    for i in range(columns.count):
        column = &columns.at[i]
        start = 0
        while start < column.size:
            load_block(&b, column, start)
            add_block(&b, column.kind, &jet)
            start += BLOCK * LANES
    sums.value = lane_sum(jet.value)
    if not sums.value < INFINITY:  # A row of probability 0 met a weight of 0, or its own window.
        sums.value = -INFINITY
    for i in range(SLOTS):
        sums.d[i] = lane_sum(jet.d[i])
    for i in range(PAIRS):
        sums.dd[i] = lane_sum(jet.dd[i])


cdef void take_logs(Column* column, double unit, double* first, double* second) noexcept nogil:
    """Write the column in t to the given space, and point the column there."""
    cdef vec inverse_unit = splat(1 / unit), log_unit = splat(log(unit))
    cdef vec x, upper, growth
    cdef Py_ssize_t left, row = 0
    while row < column.size:
        left = column.size - row
        x = load_some(column.first + row, left)
        if column.kind == INTERVAL:
            upper = load_some(column.second + row, left)
            growth = (upper - x) / x
            if rarely(any_lane(above(growth, VAST))):
                growth = where(above(growth, VAST), vlog(upper) - vlog(x), vlog1p(growth))
            else:
                growth = vlog1p(growth)
            store_some(second + row, growth, left)
        store_some(first + row, log_ratio(x, inverse_unit, log_unit), left)
        row += LANES
    column.first = first
    if column.kind == INTERVAL:
        column.second = second


cdef void total_in_x(
    const Family* family, Column whole, double unit, const ScalarLaw* law, int order, double* sums
) noexcept nogil:
    """Sum a column, taking its logs a piece at a time on the stack."""
    cdef double logs[2][LOGGED_AT_ONCE]
    cdef double part[SUMS]
    cdef Columns piece
    cdef Py_ssize_t start = 0
    cdef int i
    piece.count = 1
    for i in range(SUMS):
        sums[i] = 0
    while start < whole.size:
        piece.at[0] = some_rows(whole, start, min(start + LOGGED_AT_ONCE, whole.size))
        take_logs(&piece.at[0], unit, logs[0], logs[1])
        total(family, &piece, law, order, <Sums*>part)
        for i in range(SUMS):
            sums[i] += part[i]
        start += LOGGED_AT_ONCE


cdef double log_z(Exponent exponent, const ScalarLaw* scalar, double t) noexcept nogil:
    cdef Law law = vector_law(scalar)
    cdef vec at = splat(t)
    cdef Point p
    blocks().points(exponent, &law, 0, &at, &p, 1)
    return lane(p.log_norm + vlog(p.z_over_norm), 0)


cdef Vectorised functions = Vectorised(total, take_logs, log_z)
vectorised = PyCapsule_New(&functions, "invweib.vectorised", NULL)
row_jets_capsule = PyCapsule_New(<void*>row_jets, "invweib.row_jets", NULL)


def write_logs(column, double unit, cnp.ndarray first, cnp.ndarray second):
    """Write the column in t = log(x / unit); `second` takes the widths of intervals."""
    cdef Column view = read_column(column)
    cdef double* t = doubles(first, view.size)
    cdef double* width = doubles(second, view.size) if view.kind == INTERVAL else NULL
    with nogil:
        take_logs(&view, unit, t, width)


def column_sums(
    cnp.ndarray family, column, cnp.ndarray law, int order, Py_ssize_t start, Py_ssize_t stop,
    double unit=0,
):
    """Sum some rows of a column: the value, and relative derivatives up to `order`.

    Given a `unit`, the column is still in x.
    """
    cdef cnp.npy_intp length = SUMS
    cdef cnp.ndarray sums = cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)
    cdef const ScalarLaw* parameters = <ScalarLaw*>doubles(law, LAW_DOUBLES)
    cdef double* out = doubles(sums, SUMS)
    cdef Column whole = read_column(column)
    cdef Columns piece
    cdef Family model
    read_family(family, &model)
    piece.count, piece.at[0] = 1, some_rows(whole, max(start, 0), min(stop, whole.size))
    with nogil:
        if unit:
            total_in_x(&model, piece.at[0], unit, parameters, order, out)
        else:
            total(&model, &piece, parameters, order, <Sums*>out)
    return sums


def column_rows(
    cnp.ndarray family, column, cnp.ndarray law, int order, Py_ssize_t start, Py_ssize_t stop
):
    """The terms that `column_sums` adds up: a row for each of its entries up to `order`."""
    cdef const ScalarLaw* parameters = <ScalarLaw*>doubles(law, LAW_DOUBLES)
    cdef Column view = read_column(column)
    view = some_rows(view, min(max(start, 0), view.size), min(max(stop, start, 0), view.size))
    cdef int i, j, entries = (1, 1 + <int>SLOTS, <int>SUMS)[order]
    cdef cnp.npy_intp[2] shape = [entries, view.size]
    cdef cnp.ndarray terms = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)
    cdef double* out = <double*>cnp.PyArray_DATA(terms)
    cdef Py_ssize_t row = 0
    cdef Jet rows[BLOCK]
    cdef Family model
    cdef vec entry
    cdef Block b
    read_family(family, &model)
    start_block(&b, &model, vector_law(parameters), order)
    with nogil:
        while row < view.size:
            load_block(&b, &view, row)
            row_jets(&b, view.kind, rows)
            for j in range(b.count):
                for i in range(entries):
                    entry = b.weight[j] * (<vec*>&rows[j])[i]
                    store_some(out + i * view.size + row, entry, view.size - row)
                row += LANES
    return terms
