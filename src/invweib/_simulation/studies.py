"""Several Monte Carlo studies on common samples."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._core.errors import unknown
from .._core.latex import latex
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular, cell
from .study import BRIEF, Study, headings


class Studies(Tabular, Mapping[tuple[int, str], Study]):
    """A study for each truth and method, as `simulate` returns them. Print it for a table.

    ``studies[i, method]`` is the `Study` of truth i, counted from 0. A method alone will do where
    there is one truth, and i alone where there is one method.

    Attributes
    ----------
    truths : list of str
        The distributions, in words.
    methods : list of str
        The estimators.
    """

    def __init__(
        self, title: str, truths: list[str], studies: dict[tuple[int, str], Study]
    ) -> None:
        self._title = title
        self.truths = truths
        self._studies = studies
        self.methods = list(dict.fromkeys(method for _, method in studies))

    def __getitem__(self, key: Any) -> Study:
        if isinstance(key, str) and len(self.truths) == 1:
            key = 0, key
        elif not isinstance(key, (tuple, str)) and len(self.methods) == 1:
            key = key, self.methods[0]
        if not (isinstance(key, tuple) and len(key) == 2):
            raise KeyError(
                f"give the truth's number and the method, as in [0, {self.methods[0]!r}]"
            )
        number = key[0]
        method = str(key[1]).lower()
        if method not in self.methods:
            raise KeyError(str(unknown("method", key[1], self.methods)))
        if number not in range(-len(self.truths), len(self.truths)):
            raise KeyError(
                f"there is no truth {number!r}; they run from 0 to {len(self.truths) - 1}"
            )
        return self._studies[number % len(self.truths), method]

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def to_pandas(self) -> Any:
        """Return every study's table.

        Returns
        -------
        pandas.DataFrame
            As `Study.to_pandas`, indexed first by the truth's number, as "dist", and the method.
        """
        import pandas as pd

        return pd.concat({key: s.to_pandas() for key, s in self.items()}, names=["dist", "method"])

    def to_latex(
        self,
        caption: str | None = None,
        label: str | None = None,
        *,
        statistics: Sequence[str] = BRIEF,
    ) -> str:
        """Return the table as LaTeX, which needs no package and is split to fit the page.

        Parameters
        ----------
        caption, label, statistics
            As for `Study.to_latex`.

        Returns
        -------
        str
            One or more ``table`` environments, and the notes.
        """
        targets = {name for study in self.values() for name in study._targets}
        return latex(self._table(statistics), 3 + (len(self.truths) > 1), caption, label, targets)

    def _table(self, statistics: Sequence[str] = BRIEF) -> Table:
        header = ["dist", "parameter", "n", "method", *headings(statistics)]
        lines = []
        notes = []
        for number, truth in enumerate(self.truths):
            own = {method: self[number, method] for method in self.methods}
            rows = [(row, method) for method, study in own.items() for row in study.rows]
            for name in dict.fromkeys(row["parameter"] for row, _ in rows):
                chosen = [pair for pair in rows if pair[0]["parameter"] == name]
                for row, method in sorted(chosen, key=lambda pair: pair[0]["n"]):
                    values = (cell(row[key], 4) for key in statistics)
                    lines.append([number, name, row["n"], method, *values])
            notes += [f"dist {number} is {truth}."] if self.truths[1:] else []
        said: dict[str, list[str]] = {}
        for (number, method), study in self.items():
            for note in study._cautions():
                said.setdefault(note, []).append(
                    f"{method} on dist {number}" if self.truths[1:] else method
                )
        notes += [
            note if len(who) == len(self) else f"{', '.join(who)}: {note}"
            for note, who in said.items()
        ]
        first = int(len(self.truths) == 1)
        return Table(self._title, header[first:], [line[first:] for line in lines], notes)

    def __getstate__(self) -> dict[str, Any]:
        return stamp(title=self._title, truths=self.truths, studies=self._studies)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Studies.__init__(self, **unstamp(state))
