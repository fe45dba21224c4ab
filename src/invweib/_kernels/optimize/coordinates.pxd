# The search's coordinates, in which the likelihood is of ordinary steepness in any unit.
#
#   COEFFICIENT  the height of the cdf at the data's centre (form.anchor)
#   SHAPE        the log of that height's slope in t
#   AUX          two-term: asinh of the log of the 1/x term's slope, while it is the smaller term
#                truncated: the log of the bound's distance past the data
#                Kumaraswamy: log aux, on a scale that the data sets
#   FORM_PARAM   asinh of the parameter's log; for a signed one, its arcsine
#
# The data pins the first two whatever the others are, so the likelihood's long ridges run straight
# along those. Where no parameter is free to set the height, SHAPE is the log of the shape itself.

cimport family.form as forms
from family.exponential cimport log_m_at, of_log_z, swap_tails_at
from family.law cimport AUX, COEFFICIENT, EXPONENTIATED, FORM_PARAM, KUMARASWAMY, LINDLEY, POWER
from family.law cimport SHAPE, TRUNCATED, TWO_TERM, Family, Role, ScalarLaw, is_signed
from libc.math cimport INFINITY, NAN, asin, asinh, exp, fabs, fmax, log
from likelihood.columns cimport vectorised
from math.jet cimport SLOTS, Jet, add, constant, jet_exp, jet_log, jet_sin, jet_sinh
from math.jet cimport jet_softplus, minus, negated, plus, times, variable
from math.simd cimport LOG_ROUNDING, LOG_VAST, VAST, softplus, vec, vlog, vmin
from optimize.newton cimport Box


cdef struct Coordinates:
    const Family* family
    Box box
    double fixed[SLOTS]  # the law's logs, where they are not free
    double log_coef_per_shape  # a fixed log coefficient is fixed[COEFFICIENT] + this * shape
    Role height_sets  # the parameter that the COEFFICIENT coordinate moves
    double centre  # in t
    double sd
    double log_slope  # the SHAPE that the data's spread suggests
    double least_bound  # truncated: in t


cdef inline ScalarLaw law_from_logs(const Family* family, const double* logs) noexcept nogil:
    cdef double log_param = logs[FORM_PARAM], param = exp(log_param)
    if is_signed(family, FORM_PARAM):
        param = log_param
    elif fabs(log_param) > LOG_VAST:  # The kernels then take the form's limit, from the log alone.
        param = INFINITY if log_param > 0 else 0
    return ScalarLaw(
        logs[COEFFICIENT],
        exp(logs[SHAPE]),
        logs[SHAPE],
        exp(logs[AUX]) if family.exponent == KUMARASWAMY else NAN,
        logs[AUX],
        param,
        log_param,
    )


cdef inline void change_unit(const Family* family, double* logs, double log_unit) noexcept nogil:
    """Restate the logs of a law with no bound for x / unit."""
    if log_unit:
        logs[COEFFICIENT] -= exp(logs[SHAPE]) * log_unit
    if family.exponent == TWO_TERM:
        logs[AUX] -= log_unit


cdef inline double log_z_at(const Family* family, const double* logs, double t) noexcept nogil:
    cdef ScalarLaw law = law_from_logs(family, logs)
    return vectorised().log_z(family.exponent, &law, t)


cdef inline void anchor(
    const Family* family, Jet height, Jet log_param, Jet* log_z, Jet* log_steepness
) noexcept nogil:
    if family.reflected:
        height = negated(height)
    forms.anchor(family.form, height, log_param, log_z, log_steepness)
    if family.reflected:
        log_z[0] = negated(log_z[0])


cdef inline double height_at(
    const Family* family, double log_z, double log_param, double* log_steepness
) noexcept nogil:
    cdef double sign = -1 if family.reflected else 1
    cdef double height = sign * forms.height_at(family.form, sign * log_z, log_param)
    cdef Jet unused, steepness
    anchor(family, constant(height), constant(log_param), &unused, &steepness)
    log_steepness[0] = steepness.value
    return height


cdef inline double kumaraswamy_scale(const Coordinates* c, double* origin) noexcept nogil:
    """log aux is origin + scale AUX.

    aux acts through aux log x, so it is weighed against the data's spread at AUX = 2, and against
    its distance from 1 at AUX = -2.
    """
    cdef double log_spread = log(c.sd), log_reach = log(fmax(fabs(c.centre), c.sd))
    origin[0] = -0.5 * (log_spread + log_reach)
    return 1 + 0.25 * (log_reach - log_spread)


cdef inline Jet log_aux_at(const Coordinates* c, Jet at) noexcept nogil:
    cdef double origin, scale
    if c.family.exponent == TRUNCATED:
        return add(constant(c.least_bound), c.sd, jet_exp(at))
    if c.family.exponent == TWO_TERM:
        return jet_sinh(at)
    if c.family.exponent == KUMARASWAMY:
        scale = kumaraswamy_scale(c, &origin)
        return add(constant(origin), scale, at)
    return constant(NAN)


cdef inline double aux_coordinate(const Coordinates* c, double log_aux) noexcept nogil:
    cdef double origin, scale
    if c.family.exponent == TRUNCATED:
        return log((log_aux - c.least_bound) / c.sd)
    if c.family.exponent == TWO_TERM:
        return asinh(log_aux)
    if c.family.exponent == KUMARASWAMY:
        scale = kumaraswamy_scale(c, &origin)
        return (log_aux - origin) / scale
    return NAN


cdef inline Jet scale_of_log_z(const Coordinates* c, Jet log_z) noexcept nogil:
    """Towards Pareto's law, the logs of both terms grow without end, and in proportion."""
    cdef Jet one = constant(1)
    return plus(one, jet_softplus(negated(log_z))) if c.family.form == EXPONENTIATED else one


cdef inline Jet power_offset(Jet height) noexcept nogil:
    """Where few fail, the data sees a small power only beside the cumulative hazard."""
    cdef Jet offset = negated(jet_sinh(height) if height.value < 0 else height)
    offset.value -= 3.0
    return jet_softplus(offset)


cdef inline void share_terms(
    const Coordinates* c, Jet log_z, Jet log_steepness, Jet* logs
) noexcept nogil:
    """Split z at the centre between two terms. A fixed 1/x term is left out of the height."""
    cdef Jet log_odds, log_inverse_share
    if c.height_sets == AUX:
        logs[COEFFICIENT], logs[AUX] = constant(c.fixed[COEFFICIENT]), log_z
    elif c.box.free[AUX]:
        log_odds = times(logs[AUX], scale_of_log_z(c, log_z))
        log_odds = minus(log_odds, log_steepness)
        log_odds.value += c.log_slope
        logs[COEFFICIENT] = minus(log_z, jet_softplus(log_odds, &log_inverse_share))
        logs[AUX] = minus(log_z, log_inverse_share)
    else:
        logs[COEFFICIENT] = log_z


cdef inline Jet log_softplus(const Coordinates* c, Jet log_aux, Jet* log_rate) noexcept nogil:
    """log(h / shape) at the centre of a Kumaraswamy law, and the log of its slope in t."""
    cdef Jet out = add(constant(0), c.centre, jet_exp(log_aux))
    log_rate[0] = log_aux
    if out.value > -LOG_ROUNDING:
        log_rate[0] = minus(log_aux, jet_softplus(negated(out)))
        out = jet_log(jet_softplus(out))
        log_rate[0] = minus(log_rate[0], out)
    return out


cdef inline void solve_kumaraswamy(const Coordinates* c, Jet log_z, Jet* logs) noexcept nogil:
    """The slope of log z in log h is about -1 / log(1 + 1 / h), which can be solved for h."""
    cdef Jet log_rate, log_h, inner = log_softplus(c, logs[AUX], &log_rate)
    cdef Jet log_ratio = minus(log_rate, logs[SHAPE])  # log log(1 + 1 / h)
    if c.height_sets == SHAPE:
        logs[COEFFICIENT] = constant(c.fixed[COEFFICIENT])
        log_h = minus(log_z, logs[COEFFICIENT])
        logs[SHAPE] = minus(of_log_z(log_h, swap_tails_at(log_h.value)), inner)
        return
    if c.box.free[SHAPE]:
        log_h = negated(plus(jet_exp(log_ratio), of_log_z(log_ratio, log_m_at(log_ratio.value))))
        logs[SHAPE] = minus(log_h, inner)
    else:
        log_h = plus(logs[SHAPE], inner)
    logs[COEFFICIENT] = minus(log_z, of_log_z(log_h, swap_tails_at(log_h.value)))


cdef inline void to_law(const Coordinates* c, const double* at, Jet* logs) noexcept nogil:
    """The law's logs, as functions of the coordinates."""
    cdef Jet log_z, log_steepness, log_gap, offset
    cdef int slot
    for slot in range(SLOTS):
        if c.box.free[slot]:
            logs[slot] = variable(at[slot], slot)
        else:
            logs[slot] = constant(c.fixed[slot])
    if c.box.free[FORM_PARAM] and is_signed(c.family, FORM_PARAM):
        logs[FORM_PARAM] = jet_sin(logs[FORM_PARAM])
    elif c.box.free[FORM_PARAM]:
        logs[FORM_PARAM] = jet_sinh(logs[FORM_PARAM])
        if c.family.form == EXPONENTIATED and c.box.free[COEFFICIENT]:
            offset = power_offset(logs[COEFFICIENT])
            logs[FORM_PARAM] = minus(logs[FORM_PARAM], offset)
    if c.box.free[AUX]:
        logs[AUX] = log_aux_at(c, logs[AUX])
    if not c.box.free[COEFFICIENT]:
        logs[COEFFICIENT] = add(
            logs[COEFFICIENT], c.log_coef_per_shape, jet_exp(logs[SHAPE])
        )
        return

    anchor(c.family, logs[COEFFICIENT], logs[FORM_PARAM], &log_z, &log_steepness)
    if c.box.free[SHAPE]:
        logs[SHAPE] = minus(logs[SHAPE], log_steepness)
    if c.family.exponent == POWER or c.family.exponent == LINDLEY:  # The second is near the first.
        logs[COEFFICIENT] = log_z
        if c.centre:
            logs[COEFFICIENT] = add(log_z, c.centre, jet_exp(logs[SHAPE]))
    elif c.family.exponent == TRUNCATED:
        log_gap = logs[AUX]
        log_gap.value = vmin(VAST, log_gap.value)
        log_gap = plus(logs[SHAPE], jet_log(log_gap))
        logs[COEFFICIENT] = minus(log_z, of_log_z(log_gap, log_m_at(log_gap.value)))
    elif c.family.exponent == TWO_TERM:
        share_terms(c, log_z, log_steepness, logs)
    elif c.family.exponent == KUMARASWAMY:
        solve_kumaraswamy(c, log_z, logs)
    else:
        logs[COEFFICIENT] = constant(NAN)


cdef inline void logs_at(const Coordinates* c, const double* at, double* logs) noexcept nogil:
    cdef Jet jets[SLOTS]
    cdef int slot
    to_law(c, at, jets)
    for slot in range(SLOTS):
        logs[slot] = jets[slot].value


cdef inline void from_law(const Coordinates* c, const double* logs, double* at) noexcept nogil:
    """The inverse of `to_law`."""
    cdef Family anchored = c.family[0]
    cdef double log_param = logs[FORM_PARAM], log_z, log_steepness, log_odds, scale, offset
    cdef Jet log_rate
    cdef vec log_h
    at[COEFFICIENT], at[SHAPE] = 0, logs[SHAPE]
    at[AUX] = aux_coordinate(c, logs[AUX]) if c.box.free[AUX] else 0
    at[FORM_PARAM] = asin(log_param) if is_signed(c.family, FORM_PARAM) else asinh(log_param)
    if not c.box.free[COEFFICIENT]:
        return
    if anchored.exponent == LINDLEY or (
        anchored.exponent == TWO_TERM and not c.box.free[AUX] and c.height_sets != AUX
    ):
        anchored.exponent = POWER
    log_z = log_z_at(&anchored, logs, c.centre)
    at[COEFFICIENT] = height_at(c.family, log_z, log_param, &log_steepness)
    if c.family.form == EXPONENTIATED:
        offset = power_offset(constant(at[COEFFICIENT])).value
        at[FORM_PARAM] = asinh(log_param + offset)
    if c.family.exponent == KUMARASWAMY:
        log_h = log_softplus(c, constant(logs[AUX]), &log_rate).value + logs[SHAPE]
        at[SHAPE] = log_rate.value - vlog(softplus(-log_h))
    at[SHAPE] += log_steepness
    if c.family.exponent == TWO_TERM and c.box.free[AUX]:
        log_odds = logs[AUX] - logs[COEFFICIENT] + log_steepness - c.log_slope
        scale = scale_of_log_z(c, constant(log_z)).value
        at[AUX] = asinh(log_odds / scale)
