"""Turn the dict of a fit or a regression back into a result."""

from collections.abc import Mapping
from typing import Any

from .._core.state import unstamp
from .._results.fit import Fit
from .result import Regression


def from_dict(stored: Mapping[str, Any], *, context: Mapping[str, Any] | None = None) -> Any:
    """Turn the ``to_dict()`` of a fit or a regression into a result that has no data.

    It has the estimates, `dist`, and `confint` and `predict` by the Wald methods, with the same
    numbers as the original. Whatever needs the rows raises an error that says so. Neither loading
    nor predicting runs any code from the dict.

    Parameters
    ----------
    stored : dict
        As `Fit.to_dict` or `Regression.to_dict` gave it, in this release or an earlier one,
        perhaps after a trip through JSON.
    context : dict, optional
        By name, each function that the formula calls other than the known transforms, and a model
        that is neither this library's nor SciPy's.

    Returns
    -------
    Fit or Regression
        The result.

    Raises
    ------
    ValueError
        If the dict lacks something, or its formula calls a function that is not known or given.

    Examples
    --------
    >>> import json, invweib as iw
    >>> hours = [950, 1200, 2100, 310, 480, 520, 95, 130, 210]
    >>> volts = [10, 10, 10, 20, 20, 20, 40, 40, 40]
    >>> fit = iw.regress(hours, "weibull", {"volts": volts}, formula="center(log(volts))")
    >>> elsewhere = iw.from_dict(json.loads(json.dumps(fit.to_dict())))
    >>> [round(float(each[0])) for each in elsewhere.predict("ppf", 0.5, rows={"volts": 15})]
    [723, 571, 915]
    """
    if not isinstance(stored, Mapping):
        advice = "; read JSON text with json.loads first" if isinstance(stored, str | bytes) else ""
        raise TypeError(f"from_dict takes the result of to_dict(), not {type(stored)}{advice}")
    if "format_version" not in stored:
        raise ValueError("the dict lacks 'format_version', so it is not from to_dict()")
    result = Regression if "coef" in stored else Fit
    try:
        return result._from_dict(unstamp(stored), context or {})
    except KeyError as error:
        raise ValueError(f"the dict lacks {error}, or has a value that is not known") from None
    except (TypeError, AttributeError) as error:
        raise ValueError(f"the dict is not as to_dict() gives it: {error}") from error
