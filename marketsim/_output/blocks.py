"""The parts of a report. They hold plain text, never markup, so users' words stay text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from .charts import Chart


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "title", "quiet", "note", "warning", "item", "code"] = "plain"


@dataclass(frozen=True)
class Verdict:
    headline: str
    detail: str
    outcome: str
    """A win, a loss or neither, in the words of `_intervals`."""


@dataclass(frozen=True)
class Cell:
    text: str
    below: str = ""
    """A unit or an interval."""
    outcome: str = ""
    word: str = ""
    """How to say the outcome, if not by its own name."""


@dataclass(frozen=True)
class Table:
    headings: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1
    """How many columns name the row. The rest hold figures."""
    dense: bool = False
    """Whether to set it small, for its many columns."""


@dataclass(frozen=True)
class Charts:
    charts: Sequence[Chart]


@dataclass(frozen=True)
class Group:
    """Blocks under a heading, or folded away behind it."""

    title: str
    blocks: "Sequence[Block]"
    folded: bool = False


@dataclass(frozen=True)
class Choice:
    """Alternatives of which the reader sees one at a time."""

    label: str
    options: "Mapping[str, Sequence[Block]]"
    switches: Sequence[str] = ()
    """Agents whose lines can be turned on and off. At first only the first is on."""


Block: TypeAlias = Text | Verdict | Table | Charts | Group | Choice


@dataclass(frozen=True)
class Report:
    title: str
    blocks: Sequence[Block]

    def charts(self) -> Iterator[Chart]:
        return _charts(self.blocks)


def _charts(blocks: Sequence[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Charts):
            yield from block.charts
        elif isinstance(block, Group):
            yield from _charts(block.blocks)
        elif isinstance(block, Choice):
            for option in block.options.values():
                yield from _charts(option)
