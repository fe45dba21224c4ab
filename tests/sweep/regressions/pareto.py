"""The Pareto limit of a regression, by linear programming.

There log T = eta + E / rate, with E exponential. With d failures, the log-likelihood is
d log(d / exposure) - d - sum(log t), where the exposure sums max(log t - eta, 0) over all rows and
no failure lies below its eta. So the best eta has the least exposure.
"""

import numpy as np
from scipy import optimize

MARGIN = 1e-9  # keeps each failure above its start, whatever the programme has rounded
MOST_ROUNDS = 5


def least_exposure(terms, times, failed, entries=None):
    """The coefficients of `terms`, an intercept's first, for log times that failed or survived.

    Delayed entry takes max(entry - eta, 0) off the exposure, which is not convex. It is made linear
    at the last solution until that repeats, so the result is then only a floor.
    """
    n, count = terms.shape
    rows = np.hstack([-terms, -np.eye(n)])  # Each row's exposure is at least t - eta, and 0.
    rows = np.vstack([rows, np.hstack([terms, np.zeros((n, n))])[failed]])
    limits = np.r_[-times, times[failed]]
    bounds = [(None, None)] * count + [(0, None)] * n
    late = np.zeros(n, bool)
    for _ in range(MOST_ROUNDS):
        costs = np.r_[terms[late].sum(axis=0), np.ones(n)]
        coefs = optimize.linprog(costs, rows, limits, bounds=bounds).x[:count]
        if entries is None or np.array_equal(late, entries > terms @ coefs):
            break
        late = entries > terms @ coefs
    coefs[0] -= (terms @ coefs - times)[failed].max() + MARGIN
    return coefs


def supremum(covariates, times, failed):
    """The log-likelihood at the limit, for rows that are exact or censored on the right."""
    terms = np.column_stack([np.ones(len(times)), covariates])
    logs = np.log(times)
    exposure = np.maximum(logs - terms @ least_exposure(terms, logs, failed), 0).sum()
    failures = failed.sum()
    return failures * np.log(failures / exposure) - failures - logs[failed].sum()
