"""Two laws that differ only in scale, shape or both are a regression on the sample's label."""

import math

import numpy as np

from .._core.types import Array
from .._data.columns import weights_of
from .._data.objective import Objective
from .._data.sample import Sample
from .._data.sources import Data
from .._distributions.family import CompiledFamily
from .._kernels.codes import Exponent, Kind, Role, Status
from .._regression.data.design import Design
from .._regression.data.rows import Rows
from .._regression.family import RegressionFamily
from .._regression.search.global_search import find
from .._regression.search.parametrisation import Parametrisation
from .joint import Joint


def _as_sample(data: Data, short: Objective) -> Sample:
    """Return the fewest rows that have the data's likelihood."""
    if isinstance(data, Sample) and (data._entry is not None or len(data) == short.rows):
        return data
    columns = short.contiguous()
    lower = [0 * c.first if c.kind == Kind.LEFT else c.first for c in columns]
    upper = [
        c.first + np.inf if c.kind == Kind.RIGHT else c.first if c.second is None else c.second
        for c in columns
    ]
    weights = np.concatenate([weights_of(column) for column in columns])
    return Sample.from_intervals(np.concatenate(lower), np.concatenate(upper), weights=weights)


def peak(joint: Joint, samples: list[Data], short: list[Objective], unit: float) -> Array | None:
    """Return the joint parameters at the highest peak, if the fit is a regression and has one."""
    base = joint.family
    spec = joint.spec
    if not isinstance(base, CompiledFamily) or base.exponent != Exponent.POWER:
        return None
    [sizing] = [
        name for name in spec.free if base.roles[name] in (Role.COEFFICIENT, Role.BASE)
    ] or [""]
    own = set(spec.free) - set(joint.shared)
    shape = base.named(Role.SHAPE)
    if (
        not sizing
        or own - {sizing, shape}
        or (sizing not in own and base.roles[sizing] != Role.BASE)
    ):
        return None
    terms = [["stress"] if name in own else [] for name in (sizing, shape)]
    parts = []
    for label, sample in enumerate(map(_as_sample, samples, short)):
        columns = ([np.full(len(sample), float(label))] * len(each) for each in terms)
        parts.append(Rows.of(sample, np.full(len(sample), math.log(unit)), None, *columns))
    rows = Rows.joined(parts)
    design = Design(rows, rows.lower.size, rows.total_weight(), 2)
    family = RegressionFamily(base, terms[0], terms[1], design.moments)
    parametrisation = Parametrisation(
        spec._replace(fixed={**spec.fixed, sizing: 1.0}, record=family), design
    )
    status, best, _ = find(parametrisation)
    if best is None or status not in (Status.CONVERGED, Status.BOUNDARY):
        return None
    params = np.array([list(parametrisation.to_params(*best.point).values())])
    labels = np.array([[0, 1.0]])
    laws = family.laws(params, labels[: len(terms[0])], labels[: len(terms[1])], np.zeros(2))
    if "scale" not in base.domains and "scale" in laws:
        laws[sizing] = laws[sizing] * laws["scale"] ** base.unit_power(sizing, laws)
    start = joint.joined(*({name: laws[name][0, i] for name in base.domains} for i in (0, 1)))
    return start if joint.value(start) > -math.inf else None
