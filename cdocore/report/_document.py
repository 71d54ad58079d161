"""A report as plain data. One module describes a result, and three others lay it out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

#: Words that stand where a number has no value.
NO_NUMBER = ("n/a", "never", "always")


@dataclass(frozen=True, eq=False)
class Table:
    """Cells that are already text, under a named index."""

    label: str
    cells: pd.DataFrame
    #: The row and column of each cell to stress.
    bad: frozenset[tuple[str, str]] = frozenset()
    #: A detail: folded away on the page, and left out of the text and the workbook's summary.
    detail: bool = False

    @property
    def numeric(self) -> set[str]:
        """The columns that hold numbers, which line up on the right."""
        number = "|".join([r"[-+]?(0|[1-9][\d,]*)(\.\d+)?%?", *NO_NUMBER])
        texts = self.cells.astype(str)
        return {name for name, cells in texts.items() if cells.str.fullmatch(number).all()}


class Bar(NamedTuple):
    """One bar, with its length and any mark as fractions of the scale."""

    name: str
    length: float
    text: str
    mark: float | None = None


@dataclass(frozen=True)
class Bars:
    """A chart, which only the page shows."""

    bars: list[Bar]
    heading: str = ""
    caption: str = ""


@dataclass(frozen=True)
class Points:
    """A list of sentences."""

    heading: str
    sentences: tuple[str, ...]


#: A string is a paragraph, and the members of a tuple stand side by side where there is room.
Part = str | Table | Bars | Points | tuple[Table | Bars, ...]


@dataclass(frozen=True)
class Report:
    """What a report says, ready for `as_text`, `write_html` or `write_workbook`.

    Get one from `describe` or `describe_prices`, and write it in as many formats as you like.
    """

    title: str
    notice: str
    #: The parts under each heading.
    sections: dict[str, list[Part]]
    #: Makes the workbook's further sheets, of unformatted figures.
    sheets: Callable[[], dict[str, pd.DataFrame]] = dict
    #: The columns of the workbook's further sheets to show as percentages.
    percentages: frozenset[str] = frozenset()

    def reworded(self, change: Callable[[str], str]) -> "Report":
        """Return the report with a function applied to each paragraph and each point."""

        def reword(part: Part) -> Part:
            if isinstance(part, Points):
                return Points(part.heading, tuple(map(change, part.sentences)))
            return change(part) if isinstance(part, str) else part

        sections = {name: list(map(reword, parts)) for name, parts in self.sections.items()}
        return replace(self, sections=sections)


def in_words(parts: list[Part]) -> list[str | Table | Points]:
    """Give the parts that a format with no charts, folds or columns shows."""
    flat = [one for part in parts for one in (part if isinstance(part, tuple) else [part])]
    return [
        part
        for part in flat
        if not isinstance(part, Bars) and not (isinstance(part, Table) and part.detail)
    ]
