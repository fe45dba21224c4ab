"""What is wrong with a fit, by name, and the table of it."""

import re
import warnings
from collections import Counter
from math import inf, isnan, log

import mpmath as mp
import numpy as np
import oracle

import invweib as iw

from . import designs, reference, simplex
from . import likelihood as lk

MISS, MISS_AT_LIMIT = 1e-4, 1e-3
AGREEMENT, AGREEMENT_AT_LIMIT = 1e-6, 0.05  # between `loglik` and the likelihood at `params`
CLEARLY_ABOVE = 1e-5  # a degenerate law's supremum, and so not that law
ROUNDING = 1e-13  # relative; a badly held parameter can make `loglik` huge
FALLS_SHORT = re.compile("double|short")  # a note that `params` does not reach the supremum
SPIKE_MARGIN = log(2)  # the spike's border is a convention, so a fit may go this far beyond ours
UNITS = 86400, 1e-6
LOG_LARGEST = 700  # a coefficient whose log is beyond this nearly leaves the doubles
FARTHEST_LOG = 9e5  # of the form's parameter, in the reference's search
PRECISE_DIGITS = 350  # enough to subtract cdfs that differ by the smallest double
BETTER = "better"  # than the reference: counted, but no fault
GROUPS = {
    "`ngiw`": ["ngiw"],
    "`miw`, `ngir`, `mir`": ["miw", "ngir", "mir"],
    "`rtfiw`, `mortfiw`": ["rtfiw", "mortfiw"],
    "Marshall-Olkin": ["moeiw", "mogiw", "mofr"],
    "exponentiated": ["exponentiated_frechet", "gir", "gie"],
    "Kumaraswamy": ["ik", "gik", "moeik"],
    "transmuted": ["teir", "tpl"],
}
TITLES = {
    "complete": "complete", "rounded": "rounded", "right": "right-censored",
    "left": "left-censored", "status": "current-status", "grouped": "grouped",
    "truncated": "truncated", "misspecified": "mis-specified",
    "contaminated": "contaminated", "mixed": "mixed",
    designs.BLOCK: "complete `ngiw`, n from 30 to 100",
}  # fmt: skip


def sample_of(case, unit=1.0):
    columns = {key: v if key == "weights" else v * unit for key, v in case.columns.items()}
    if len(columns) == 2 and np.array_equal(columns["lower"], columns["upper"]):
        return iw.Sample(columns["lower"])
    return iw.Sample.from_intervals(**columns)


def arguments(case_id):
    """The sample, the model and the keyword arguments of a case's `iw.fit`."""
    case = designs.case(case_id)
    return sample_of(case), case.model, {"method": case.method, "fixed": case.fixed}


def attempt(case, unit=1.0):
    """The fit, or what it raised; a warning is raised too."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return iw.fit(sample_of(case, unit), case.model, method=case.method, fixed=case.fixed)
        except Exception as error:
            return error


def _rescaled(problem):
    """Follow the advice to rescale: the fit, and its point in the case's own unit."""
    case, shift = problem.case, problem.high.min()
    fit = attempt(case, np.exp(-shift))
    if case.fixed or isinstance(fit, Exception):
        return fit, None
    q = lk.point(case.model, fit.params)
    q[lk.C] += problem.law[2] * np.exp(q[lk.K]) * shift
    if problem.law[0] in (lk.TWO_TERM, lk.TRUNCATED):
        q[lk.A] += shift
    return fit, q


def _overflows(problem, best, error, unit=1.0):
    """Whether the error rightly asks to rescale: at the best peak, whose coefficient overflows."""
    if "rescal" not in str(error):
        return False
    peaks = [best["q"]] if best["kind"] in ("peak", "edge") else []
    fit, q = _rescaled(problem)
    if q is not None and fit.status != "limit" and problem.value(q) > best["value"] - MISS:
        peaks.append(q)
    return any(abs(c + np.exp(k) * log(unit)) > LOG_LARGEST for c, k, *_ in peaks)


def _in_other_units(problem, best, fit):
    case = problem.case
    exact_weight = problem.rows[problem.rows[:, 0] == lk.EXACT, 3].sum()
    for unit in UNITS:
        other = attempt(case, unit)
        if isinstance(fit, Exception) or isinstance(other, Exception):
            excused = _overflows(problem, best, other, unit) or _overflows(problem, best, fit)
            if type(other) is not type(fit) and not excused:
                error = other if isinstance(other, Exception) else fit
                return {"unit": f"times {unit:g}, only one fit raises {error!r}"}
            continue
        change = other.loglik + exact_weight * log(unit) - fit.loglik
        allowed = MISS_AT_LIMIT if fit.status == "limit" else MISS
        if other.status != fit.status or not abs(change) <= allowed:
            return {"unit": f"times {unit:g}: {fit.status} to {other.status}, {change:+.3g}"}
    return {}


def _of_error(problem, best, error):
    if not isinstance(error, iw.FitError):
        return {"exception": repr(error)}
    if best["kind"] in ("none", "degenerate") or _overflows(problem, best, error):
        return {}
    if "far beyond" in str(error) and abs(best["q"][lk.F]) > FARTHEST_LOG:
        return {}  # The reference too has run as far as it can.
    tied_top = problem.case.model == "mortfiw" and not isnan(problem.spike)
    if tied_top and best["kind"] != "peak" and re.search("spike|unbounded", str(error)):
        return {}  # b = inf or a limit is no maximum where b slides down into the spike
    return {"needless error": f"{best['kind']} ({best['where']}): {error}"}


def _is_degenerate(problem, best, fit, q, reached):
    if problem.one_sided:
        return True
    steepest = problem.wall + SPIKE_MARGIN
    landmarks = problem.spike, problem.second, problem.middle
    if not isnan(problem.spike) and simplex.steepness(problem.law, q, *landmarks) > steepest:
        return True
    return best["kind"] == "degenerate" and any(
        fit.status == "limit" if value == inf else -reference.SAME < reached - value < CLEARLY_ABOVE
        for value in problem.degenerate_values()
    )


def _precise_loglik(case, params):
    """In mpmath, for a law so flat in its windows that their probabilities cancel in doubles."""
    values, total = oracle.exact(params.values()), 0

    def cdf(t):
        if t == -inf or mp.exp(t) >= params.get("b", inf):
            return int(t > -inf)
        return mp.exp(oracle.logcdf(case.model, mp.exp(t), *values))

    with mp.workdps(PRECISE_DIGITS):
        for kind, low, high, weight in case.rows("mle").tolist():
            if kind == lk.EXACT:
                x = min(mp.exp(low), params.get("b", inf))
                total += weight * oracle.logpdf(case.model, x, *values)
            else:
                total += (-weight if kind == lk.WINDOW else weight) * mp.log(cdf(high) - cdf(low))
    return float(mp.re(total))


def _of_fit(problem, best, fit):
    case, found = problem.case, {}
    q, notes, at_limit = (
        lk.point(case.model, fit.params),
        " ".join(fit.notes),
        fit.status == "limit",
    )
    reached = fit.loglik if case.method == "mle" else problem.value(q)
    if _is_degenerate(problem, best, fit, q, reached):
        return {"degenerate": f"{fit.status} at {fit.params}"}

    short = FALLS_SHORT.search(notes)
    actual = lk.total(problem.law, q, case.rows("mle"), False)
    allowed = AGREEMENT_AT_LIMIT if at_limit else max(AGREEMENT, ROUNDING * abs(fit.loglik))
    truncated = case.columns.keys() & {"entry", "cutoff"}
    if truncated and not (short or fit.loglik <= actual + allowed):
        actual = _precise_loglik(case, fit.params)
    if not (short or fit.loglik <= actual + allowed):
        found["overclaim"] = f"{fit.loglik - actual:.3g} above the likelihood at params"
    slack = MISS_AT_LIMIT if at_limit or best["kind"] == "limit" else MISS
    if reached > best["value"] + slack:
        nearer = _rescaled(problem)[1] if "rescale" in notes else None
        start = q if nearer is None else nearer
        near, in_spike = reference.approach(problem, start) if at_limit else (reached, False)
        if in_spike and near > reached + slack:
            found["degenerate"] = f"a limit that is only the way into the spike, at {fit.params}"
        elif reached > near + slack:
            found["overclaim"] = f"{reached - near:.3g} above all that is reached from params"
        elif not found:
            found[BETTER] = f"by {reached - best['value']:.3g}, {fit.status}"

    if (
        at_limit or short
    ) and case.method != "mle":  # only `params` shows the objective, and may fall short
        slack = inf if short else AGREEMENT_AT_LIMIT
    if reached < best["value"] - slack and best["kind"] != "degenerate":
        gap = best["value"] - reached
        found["miss"] = f"by {gap:.3g}: {fit.status}, not {best['kind']} ({best['where']})"
    if "spike" in notes:
        if not problem.exact.size:
            found["below"] = "a note about a spike, with no exact rows"
    elif reached < best["floor"] - slack:
        found["below"] = f"the truth or a sub-model, by {best['floor'] - reached:.3g}"
    return found


def judge(problem, best, fit):
    """The verdicts on a fit or an exception, as {name: detail}."""
    case = problem.case
    found = (
        _of_error(problem, best, fit) if isinstance(fit, Exception) else _of_fit(problem, best, fit)
    )
    if case.model not in designs.NO_SCALE and not case.fixed and case.method == "mle":
        found |= _in_other_units(problem, best, fit)
    return found


def faults(verdicts):
    return {name: detail for name, detail in verdicts.items() if name != BETTER}


def table(results):
    """Markdown, by kind of data and by group of models, from {id: verdicts}."""
    group_of = {model: group for group, models in GROUPS.items() for model in models}
    counts = {label: Counter() for label in [*TITLES.values(), *GROUPS, "the others", "all"]}
    for case_id, verdicts in results.items():
        _, _, model, design = case_id.split("-")
        names = faults(verdicts).keys()
        # A case counts once, under the first column that fits.
        column = next((name for name in ("miss", "needless error") if name in names), "other")
        for label in (TITLES[design], group_of.get(model, "the others"), "all"):
            counts[label].update(["cases", column] if names else ["cases"])
    lines = []
    for title, labels in [("data", TITLES.values()), ("models", [*GROUPS, "the others", "all"])]:
        lines += ["", f"| {title} | cases | misses | needless errors | other faults |"]
        lines.append("|---|---|---|---|---|")
        for label in filter(counts.get, labels):
            cells = (counts[label][key] for key in ("cases", "miss", "needless error", "other"))
            lines.append(f"| {label} | {' | '.join(f'{cell:,}' for cell in cells)} |")
    return "\n".join(lines)
