"""The record of two laws of one model, with some parameters in common."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._distributions.family import Family, Params
from .._kernels.codes import Role

SIDES = ("strength", "stress")


def layout(names: Collection[str], shared: Collection[str]) -> tuple[list[str], np.ndarray]:
    """Return the labels of the joint parameters, and the places of each law's among them."""
    labels = [[name if name in shared else f"{name}_{side}" for name in names] for side in SIDES]
    joint = list(dict.fromkeys(label for pair in zip(*labels, strict=True) for label in pair))
    return joint, np.array([[joint.index(label) for label in side] for side in labels])


class JointFamily(Family):
    """A parameter that is not shared comes twice, as in ``theta_strength`` and ``theta_stress``.

    Attributes
    ----------
    places : ndarray
        For each law, the places of its parameters among the joint ones.
    names : dict
        The model's own name for each label.
    """

    def __init__(self, base: Family, shared: tuple[str, ...]) -> None:
        self.base = base
        self.shared = shared
        self.name = base.name
        labels, self.places = layout(base.domains, shared)
        self._labels = [
            dict(zip(base.domains, (labels[i] for i in row), strict=True)) for row in self.places
        ]
        own = {label: name for side in self._labels for name, label in side.items()}
        self.names = {label: own[label] for label in labels}
        self.domains = {label: base.domains[name] for label, name in self.names.items()}
        self.has_kernel = base.has_kernel
        self.has_scale = base.has_scale
        self.form_param_grid = base.form_param_grid
        self.spike = base.spike if base.spike in shared else None

    def of_side(self, params: Mapping[str, Any], side: int) -> dict[str, Any]:
        """Return those of some joint parameters that one law has, by the model's names."""
        return {
            name: params[label] for name, label in self._labels[side].items() if label in params
        }

    def for_both(self, params: Params) -> dict[str, float]:
        """Return some of the model's parameters as joint ones, alike in the two laws."""
        return {label: params[name] for label, name in self.names.items() if name in params}

    def named(self, role: Role) -> str | None:
        """Return the parameter that takes a role in both laws, if it is shared."""
        name = self.base.named(role)
        return name if name in self.shared else None

    def is_bound(self, name: str) -> bool:
        """Tell whether a parameter ends the support of either law."""
        return self.base.is_bound(self.names[name])

    def is_valid(self, params: Mapping[str, Any]) -> Any:
        """Tell where some of the parameters lie in the domain of both laws."""
        strength, stress = (self.base.is_valid(self.of_side(params, side)) for side in (0, 1))
        return strength & stress
