"""Gradients of the log-density and the log-tails at single points."""

from typing import Any

import numpy as np

from .._kernels.codes import Column, Kind
from .._kernels.prepared import Prepared
from .._types import Array
from ..distributions._base import Distribution
from ..distributions._catalogue import CATALOGUE
from ._likelihood import Likelihood
from ._parameters import domains_of
from ._stand_in import stand_in


def _differences(dist: Any, params: Array, kind: Kind, x: Array) -> Array:
    """Differentiate a distribution of SciPy's, which has no derivatives of its own."""
    function = {Kind.EXACT: dist.logpdf, Kind.LEFT: dist.logcdf, Kind.RIGHT: dist.logsf}[kind]
    domains = domains_of(dist)
    units = {"loc": params[-1]} | {
        n: p for n, p in zip(domains, params, strict=True) if domains[n].low == 0
    }
    steps = 1e-6 * np.array([units.get(name, 1.0) for name in domains])
    ahead, behind = (
        function(x[:, None], **dict(zip(domains, params[:, None] + np.diag(step), strict=True)))
        for step in (steps, -steps)
    )
    return (ahead - behind) / (2 * steps)


def scores(model: Distribution, params: Array, kind: Kind, x: Array) -> Array:
    """Return the gradient of logpdf, logcdf or logsf, a row for each x inside the support."""
    row = CATALOGUE.get(model.name)
    gradients = np.empty((x.size, params.size))
    if row is None and not isinstance(model, Distribution):
        return _differences(model, params, kind, x)
    if row is None:
        for i in range(x.size):
            data = stand_in([Column(kind, x[i : i + 1])])
            gradients[i] = Likelihood(data, model).gradient(params)
        return gradients
    # With the point itself as the unit, one column at t = 0 serves for every point.
    law = row.exponent, row.form, list(row.roles.values()), row.shape, [Column(kind, np.zeros(1))]
    for i, unit in enumerate(x.tolist()):
        gradients[i] = Prepared(*law, unit, 0.0, 0.0).evaluate(params, 1)[1]
    return gradients
