"""Ask a batch's fits one at a time, for what cannot be found for all of them together."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._core.cells import Cells
from .._core.errors import FitError, collected, warn
from .fit import Fit


class EachFit:
    """A loop over fits that counts their notes and warnings, and outlasts a fit with no answer."""

    def __init__(
        self, cells: Cells, fit_at: Callable[[int], Fit], advance: Callable[[int], object]
    ) -> None:
        self._cells = cells
        self._fit_at = fit_at
        self._advance = advance
        self.notes: Counter[str] = Counter()

    def answers(self, places: np.ndarray, ask: Callable[[Fit], Any]) -> Iterator[tuple[int, Any]]:
        """Yield each place that has an answer, with that answer. Then warn, once for each cause."""
        warned: Counter[str] = Counter()
        refusals: list[ValueError] = []
        for place in places.tolist():
            fit = self._fit_at(place)
            answer = None
            with collected() as warnings:
                try:
                    answer = ask(fit)
                except (ValueError, FitError) as error:
                    warnings.append(f"no answer: {error}")
                    if isinstance(error, ValueError):
                        refusals.append(error.with_traceback(None))
            warned.update(dict.fromkeys(warnings, 1))
            self.notes.update(dict.fromkeys([*getattr(answer, "notes", ()), *warnings], 1))
            self._advance(1)
            if answer is not None:
                yield place, answer
        if refusals and len(refusals) == places.size:  # The request is at fault, not a sample.
            raise refusals[0]
        for message in self._cells.counted(warned):
            warn(message)
