"""What is wrong with a regression, by the names that `sweep.verdicts` gives to a fit's faults."""

import warnings

import numpy as np

import invweib as iw

from .. import likelihood as lk
from .. import verdicts as one_sample


def attempt(case):
    """The regression, or what it raised; a warning is raised too."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return iw.regress(one_sample.sample_of(case), case.model, case.covariates)
        except Exception as error:
            return error


def _of_error(problem, best, error):
    if not isinstance(error, iw.FitError):
        return {"exception": repr(error)}
    # With no exact row, a plane through every interval gives each a probability of 1.
    is_separated = not problem.failed.any() and best["value"] > -one_sample.MISS_AT_LIMIT
    if best["kind"] == "none" or is_separated:
        return {}
    return {"needless error": f"{best['kind']} ({best['where']}): {error}"}


def _of_fit(problem, best, fit):
    found = {}
    notes = " ".join(fit.notes)
    at_limit = fit.status == "limit"
    intercept, *slopes = fit.coef.values()
    actual = problem.value(lk.point(problem.case.model, fit.params), np.array(slopes), intercept)
    allowed = one_sample.AGREEMENT_AT_LIMIT if at_limit else one_sample.AGREEMENT
    is_lost = "entry" in problem.case.columns or "cutoff" in problem.case.columns
    is_lost &= actual == -np.inf  # The reference cannot tell the windows' probabilities there.
    if not (fit.loglik <= actual + allowed or is_lost or one_sample.FALLS_SHORT.search(notes)):
        found["overclaim"] = f"{fit.loglik - actual:.3g} above the likelihood at params"
    slack = one_sample.MISS_AT_LIMIT if at_limit or best["kind"] == "limit" else one_sample.MISS
    gap = best["value"] - fit.loglik
    if gap > slack:
        found["miss"] = f"by {gap:.3g}: {fit.status}, not {best['kind']} ({best['where']})"
    elif "spike" not in notes and fit.loglik < best["floor"] - slack:
        found["miss"] = f"by {best['floor'] - fit.loglik:.3g}: below the truth or a sub-model"
    elif gap < -slack and not found:
        found[one_sample.BETTER] = f"by {-gap:.3g}, {fit.status}"
    return found


def judge(problem, best, fit):
    """The verdicts on a regression or an exception, as {name: detail}."""
    if isinstance(fit, Exception):
        return _of_error(problem, best, fit)
    return _of_fit(problem, best, fit)
