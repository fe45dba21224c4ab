"""Gradients of the log-density and the log-tails at single points."""

from typing import Any

import numpy as np

from .._kernels.codes import Column, Kind
from .._kernels.prepared import Prepared
from .._types import Array
from ..distributions._base import Distribution
from ..distributions._catalogue import CATALOGUE
from ..distributions._jet import variables
from ..distributions._rivals import RIVALS, Rival
from ._parameters import domains_of


def _rival_scores(rival: Rival, params: Array, kind: Kind, x: Array) -> Array:
    with np.errstate(all="ignore"):
        law = rival.law(*variables(rival.logs(list(params.reshape(-1, 1, 1))), 1))
        curves = law.at(np.log(x))
        jet = {Kind.EXACT: curves.density, Kind.LEFT: curves.cdf, Kind.RIGHT: curves.sf}[kind]()
        slopes = np.broadcast_to(jet.d, (params.size, 1, x.size))[:, 0].T
        return slopes / rival.yardsticks(params.tolist())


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
    if not isinstance(model, Distribution):
        return _differences(model, params, kind, x)
    if model.name in RIVALS:
        return _rival_scores(RIVALS[model.name], params, kind, x)
    row, gradients = CATALOGUE[model.name], np.empty((x.size, params.size))
    # With the point itself as the unit, one column at t = 0 serves for every point.
    law = row.exponent, row.form, list(row.roles.values()), row.shape, [Column(kind, np.zeros(1))]
    for i, unit in enumerate(x.tolist()):
        gradients[i] = Prepared(*law, unit, 0.0, 0.0).evaluate(params, 1)[1]
    return gradients
