"""The search of a compiled family whose `loc` is a parameter too."""

import math

import numpy as np

from .._core.types import Array
from .._data.objective import Objective
from .._distributions.registry import LocatedFamily
from .._kernels.codes import Column, Status
from .._kernels.search import search_many
from .estimate import Estimate
from .specification import Specification

RISING = "the {} distribution (loc -> -inf)"


def search_columns(
    family: LocatedFamily, spec: Specification, columns: list[Column], offsets: np.ndarray
) -> np.ndarray:
    """Search each sample, and return records whose parameters are in the family's order."""
    base = family.base
    loc = spec.fixed.get("loc", math.nan)
    fixed = base.vector(spec.fixed)
    records = search_many(base.codes, base.starts, columns, offsets, fixed, None, loc)
    order = family.kernel_order
    records["params"], records["cov"] = (
        records["params"][:, order],
        records["cov"][:, order][..., order],
    )
    return records


def search(family: LocatedFamily, spec: Specification, objective: Objective) -> Estimate:
    """Maximise an objective. At the spike, the parameters are a point near the smallest value."""
    columns = objective.contiguous()
    offsets = np.array([(0, column.first.size) for column in columns])
    code, value, *_, params, cov = search_columns(family, spec, columns, offsets).item()
    status = Status(int(code))
    size = len(family.domains)
    named = dict(zip(family.domains, params.tolist(), strict=False))
    limit = RISING.format(family.base.log_law) if status == Status.LIMIT else None
    relative_cov: Array = cov[:size, :size].copy()
    return Estimate(named, value, status, relative_cov, family.scales(named), limit)
