"""The constants of a formula as plain values, which JSON holds and nothing can change later."""

import datetime
import math
from decimal import Decimal
from typing import Any

import numpy as np

from ..._core.containers import is_a

_MOST_ENTRIES = 100_000  # A longer array is kept as an object, since each use would rebuild it.
_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "set": set}


class NotPlainError(TypeError):
    """A value is no number, text or date, nor a collection of those."""


def _packed_date(value: Any) -> dict[str, str]:
    import pandas as pd

    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return {"duration": pd.Timedelta(value).isoformat()}
    if isinstance(value, (datetime.datetime, np.datetime64)):
        return {"time": pd.Timestamp(value).isoformat()}
    return {"date": value.isoformat()}


def packed(value: Any) -> Any:
    """Return a value in JSON's types. Any other type is a dict with one key, which names it."""
    if isinstance(value, (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)):
        return _packed_date(value)
    if isinstance(value, (float, np.floating, Decimal)):
        return float(value) if math.isfinite(value) else {"float": str(float(value))}
    if isinstance(value, (np.integer, np.bool_, np.str_)):
        return value.item()
    if value is None or type(value) in (bool, int, str):
        return value
    is_array = type(value) is np.ndarray or is_a(value, "pandas", "Index", "Series")
    if is_array and value.ndim == 0:
        return packed(value[()])
    is_collection = is_array or type(value) in (list, range, tuple, set, dict)
    if is_collection and getattr(value, "size", len(value)) <= _MOST_ENTRIES:
        return _packed_collection(value)
    raise NotPlainError(type(value).__name__)


def _packed_collection(values: Any) -> Any:
    if isinstance(values, dict):
        return {"dict": [[packed(key), packed(entry)] for key, entry in values.items()]}
    entries = [packed(entry) for entry in values]
    if is_a(values, "pandas", "Series"):
        return {"series": [entries, packed(list(values.index))]}
    if isinstance(values, (list, range)):
        return entries
    return {type(values).__name__ if isinstance(values, (tuple, set)) else "array": entries}


def unpacked(plain: Any) -> Any:
    """Return a fresh copy of what `packed` was given."""
    import pandas as pd

    if isinstance(plain, list):
        return [unpacked(entry) for entry in plain]
    if not isinstance(plain, dict):
        return plain
    [(kind, content)] = plain.items()
    readers = {
        **_COLLECTIONS,
        "array": np.array,
        "date": datetime.date.fromisoformat,
        "dict": dict,
        "duration": pd.Timedelta,
        "float": float,
        "series": lambda pair: pd.Series(*pair),
        "time": pd.Timestamp,
    }
    return readers[kind](unpacked(content))


def plain_label(level: Any) -> Any:
    """Return a factor's level as JSON holds it: itself, or else its text."""
    if is_a(level, "numpy", "datetime64", "timedelta64"):
        return str(unpacked(packed(level)))
    try:
        plain = packed(level)
    except NotPlainError:
        return str(level)
    return str(level) if isinstance(plain, (dict, list)) else plain
