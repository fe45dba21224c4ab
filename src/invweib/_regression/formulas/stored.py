"""An encoder as plain values, for pickles and dicts; and those that format 1 stored."""

import ast
import copy
import pickle
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np

from ..._data.tables import Table
from ..data.covariates import INTERCEPT
from .binding import UNCALLED, Formula
from .constants import packed, plain_label
from .encoder import Alias, Encoder, read_variables
from .factor import Factor, Witness
from .functions import FORMAT_1_EXP10, caller_names, known_functions
from .kinds import Kind
from .learning import learn
from .syntax import expressions, parse, source_of


class _Lost:
    """Stands for an object of the caller's that did not come with the stored fit."""


def _factor_state(factor: Factor) -> dict[str, Any]:
    state = {**factor._asdict(), "objects": list(factor.objects)}
    del state["witness"]
    return state


def plain_state(encoder: Encoder) -> dict[str, Any]:
    """Return all but the caller's objects, which are only named, and any fitted row."""
    if isinstance(encoder, Format1Encoder):
        return {key: getattr(encoder, key) for key in ("terms", "variables", "formula", "spec")}
    if isinstance(encoder, Format1DictEncoder):
        return {"terms": encoder.terms, "formula": encoder.formula}
    state = {
        "terms": encoder.terms,
        "variables": encoder.variables,
        "formula": encoder.formula,
        "kinds": {name: kind._asdict() for name, kind in encoder.kinds.items()},
        "factors": [_factor_state(factor) for factor in encoder.factors],
        "has_intercept": encoder.has_intercept,
        "aliases": {name: alias._asdict() for name, alias in encoder.aliases.items()},
    }
    return copy.deepcopy(state)


def pickled_state(encoder: Encoder) -> dict[str, Any]:
    """Return the whole state. Each object is pickled apart, so that none can stop it opening."""
    state = plain_state(encoder)
    for factor, own in zip(encoder.factors, state.get("factors", ()), strict=False):
        own["witness"] = factor.witness and factor.witness._asdict()
        own["pickles"] = {}
        for source, value in factor.objects.items():
            if not isinstance(value, _Lost):
                with suppress(Exception):  # A lambda has no name by which to pickle.
                    own["pickles"][source] = pickle.dumps(value)
    return state


def _factor(state: Mapping[str, Any]) -> Factor:
    plain = {key: state[key] for key in Factor._fields if key != "witness"}
    objects = dict.fromkeys(state["objects"], _Lost())
    return Factor(**plain)._replace(columns=tuple(state["columns"]), objects=objects)


def _from_plain(state: Mapping[str, Any]) -> Encoder:
    return Encoder(
        tuple(state["terms"]),
        tuple(state["variables"]),
        state["formula"],
        {name: Kind(**kind) for name, kind in state["kinds"].items()},
        tuple(map(_factor, state["factors"])),
        state["has_intercept"],
        {name: Alias(**alias) for name, alias in state["aliases"].items()},
    )


def from_pickle(state: Mapping[str, Any]) -> Encoder:
    """Read what `pickled_state` gave, in this format or the first. It needs no formulaic."""
    if "variables" not in state:
        return from_format_1_dict(state["formula"], state["terms"])
    if "spec" in state:
        if state["formula"] is None:
            return Encoder(state["terms"], state["variables"])
        return Format1Encoder(**state)
    encoder = _from_plain(state)
    factors = []
    for factor, own in zip(encoder.factors, state["factors"], strict=True):
        for source, pickled in own["pickles"].items():
            with suppress(Exception):  # Its module may not be here.
                factor.objects[source] = pickle.loads(pickled)
        factors.append(factor._replace(witness=own["witness"] and Witness(**own["witness"])))
    return replace(encoder, factors=tuple(factors))


def _given(source: str, context: Mapping[str, Any]) -> Any:
    """Look an object up by its source or its last name. A module lends only its ufuncs."""
    owner, _, name = source.rpartition(".")
    if source in context:
        return context[source]
    if isinstance(context.get(owner), ModuleType):
        member = vars(context[owner]).get(name)
        if isinstance(member, np.ufunc):
            return member
    return context.get(name, _Lost())


def _with_objects(factor: Factor, context: Mapping[str, Any]) -> Factor:
    lost = [source for source, value in factor.objects.items() if isinstance(value, _Lost)]
    found = {source: _given(source, context) for source in lost}
    for source, value in found.items():
        if isinstance(value, _Lost):
            raise ValueError(
                f"the formula uses {source}, which a stored fit does not hold; give it to "
                f"from_dict with the fit's dict, as in context={{{source!r}: {source}}}"
            )
    return factor._replace(objects=factor.objects | found)


def with_lost_objects(encoder: Encoder) -> Encoder:
    """Take what a pickle lost from the caller's names, where fitted rows can vouch for it."""
    if not any(factor.objects for factor in encoder.factors):
        return encoder
    names = caller_names()
    factors = (_with_objects(each, names if each.witness else {}) for each in encoder.factors)
    return replace(encoder, factors=tuple(factors))


def _require_known_code(factor: Factor, tree: ast.expr) -> None:
    unknown = [name for name in factor.functions.values() if name not in known_functions()]
    if code := factor.unknown_code(tree) or ", ".join(unknown):
        raise ValueError(
            f"the formula holds {code}, which is neither arithmetic nor a known transform, and so "
            "is not run; fit it as a function with a name, and give that in context="
        )


def from_dict(state: Mapping[str, Any], context: Mapping[str, Any]) -> Encoder:
    """Read what `plain_state` gave, and refuse any code but known functions and the caller's."""
    if "variables" not in state:
        return from_format_1_dict(state["formula"], tuple(state["terms"]))
    encoder = _from_plain(copy.deepcopy(state))
    if encoder.formula is None:
        return encoder
    trees = expressions(encoder.formula)
    if odd := trees.keys() ^ {factor.text for factor in encoder.factors}:
        raise ValueError(f"the formula and its factors differ in {min(odd)}, so it is not run")
    for factor in encoder.factors:
        _require_known_code(factor, trees[factor.text])
    return replace(encoder, factors=tuple(_with_objects(f, context) for f in encoder.factors))


def _format_1_factors(formula: str, variables: tuple[str, ...]) -> list[Factor]:
    """Bind a formula as format 1 did: to its columns and the transforms, with formulaic's exp10."""
    context = {"exp10": known_functions()[FORMAT_1_EXP10]}
    return Formula.of(formula, dict.fromkeys(variables), context, lambda: -1).factors


def _format_1_key(node: ast.expr) -> str:
    """Return the text under which formulaic keeps a transform's state."""
    twin = copy.deepcopy(node)
    for name in ast.walk(twin):
        if isinstance(name, ast.Name):
            name.id = re.sub(r"^(?=\d)|\W", "_", name.id)
    return ast.unparse(twin)


@dataclass(frozen=True)
class Format1Encoder(Encoder):
    """A formula as format 1 pickled it. Reading that needs formulaic, so it waits for new rows."""

    spec: bytes = b""

    def migrated(self, fitted: Table | None) -> Encoder:
        """Return today's encoder, given the fitted rows' columns unless Dask held them."""
        assert self.formula is not None
        trees = expressions(self.formula)
        factors = []
        spec = pickle.loads(self.spec)
        for factor in _format_1_factors(self.formula, self.variables):
            tree = trees[factor.text]
            if factor.objects or factor.unknown_code(tree):  # It may hold a statistic.
                factor = _relearnt(factor, tree, fitted)
            calls = [node for node in factor.parts(tree) if isinstance(node, ast.Call)]
            states = {source_of(c): spec.transform_state.get(_format_1_key(c)) for c in calls}
            states = {source: packed(state) for source, state in states.items() if state}
            categories = spec.encoder_state.get(factor.text, (None, {}))[1].get("categories")
            levels = None if categories is None else list(map(plain_label, categories))
            factors.append(factor._replace(states=states, levels=levels))
        return Encoder(self.terms, self.variables, self.formula, {}, tuple(factors))


def _relearnt(factor: Factor, tree: ast.expr, fitted: Table | None) -> Factor:
    """Find the statistics that format 1 did not keep, such as ``km.mean()``."""
    if fitted is None:
        return factor._replace(is_rowwise=False)
    size = len(next(iter(fitted.values())))
    variables = read_variables(factor.columns, fitted, size, None)
    columns = {name: Kind.of(each).series(each, name, None) for name, each in variables.items()}
    try:
        return learn(factor, tree, columns, size, None)[0]
    except ValueError:  # It reads a category's own members, and format 1 kept only the labels.
        return factor


def _names_in(formula: str) -> tuple[str, ...]:
    """List the names in a formula that can only be columns."""
    names: dict[str, None] = {}
    for tree in expressions(formula).values():
        nodes = list(ast.walk(tree))
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        uncalled = (node for node in nodes if isinstance(node, ast.Name) and id(node) not in called)
        names |= {node.id: None for node in uncalled if node.id not in UNCALLED}
    return tuple(names)


@dataclass(frozen=True)
class Format1DictEncoder(Encoder):
    """A formula as a dict of format 1 tells it: with no levels, states or order of columns."""

    def columns(self, table: Table, size: int, rows: np.ndarray | None) -> list[np.ndarray]:
        """Return the terms, if they need nothing that the dict lacks."""
        assert self.formula is not None
        has_levels = {INTERCEPT, *self.terms} != {INTERCEPT, *map(str, parse(self.formula))} - {"1"}
        if has_levels or any(factor.has_state() for factor in self.factors):
            raise ValueError(
                f"a dict of format 1 lacks the levels, centres and knots that {self.formula!r} "
                "needs for new rows; fit it again, or unpickle it, and call to_dict"
            )
        return super().columns(table, size, rows)


def from_format_1_dict(formula: str | None, terms: tuple[str, ...]) -> Encoder:
    """Return what a dict of format 1 tells of an encoder."""
    if formula is None:
        return Encoder(terms, terms)
    variables = _names_in(formula)
    trees = expressions(formula)
    try:
        factors = [each._replace(objects={}) for each in _format_1_factors(formula, variables)]
        for factor in factors:
            _require_known_code(factor, trees[factor.text])
    except ValueError as error:
        raise ValueError(
            f"a dict of format 1 lacks the statistics and functions that {formula!r} needs, so "
            f"it is not run ({error})"
        ) from None
    return Format1DictEncoder(terms, variables, formula, {}, tuple(factors))
