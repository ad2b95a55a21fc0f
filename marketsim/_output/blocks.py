"""The parts of a report. They hold plain text, never markup, so users' words stay text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Series:
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    label: str = ""
    colour: int | None = 0
    """A place in the palette, which is the agent's place in the study. None is a grey baseline."""
    style: Literal["line", "marked", "points", "scatter", "steps"] = "line"
    """With "steps", x holds the edges and is one longer than y. With "points", it counts from 0."""


@dataclass(frozen=True)
class Chart:
    name: str
    """For its file. It holds none of the user's text."""
    title: str
    x_label: str
    y_label: str = ""


@dataclass(frozen=True, kw_only=True)
class Lines(Chart):
    series: Sequence[Series]
    ticks: Mapping[float, str] = field(default_factory=dict)
    log_x: bool = False
    log_y: bool = False
    zero: bool = True
    """Whether to draw the line y = 0."""


@dataclass(frozen=True, kw_only=True)
class Bars(Chart):
    """A bar for each label, with its interval, coloured by its verdict if it has one."""

    labels: Sequence[str]
    mean: ArrayLike
    low: ArrayLike
    high: ArrayLike
    outcomes: Sequence[str] = ()
    span: Sequence[float] = ()
    """Values that the axis must include, so that charts side by side share a scale."""


@dataclass(frozen=True, kw_only=True)
class Map(Chart):
    """The overall outcome in each cell of a grid, by row from the bottom."""

    columns: Sequence[str]
    rows: Sequence[str]
    outcomes: Sequence[Sequence[str]]
    marks: Sequence[Sequence[str]]
    key: Mapping[str, str]
    """What each outcome's colour means."""


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "title", "quiet", "note", "warning", "item", "code"] = "plain"


@dataclass(frozen=True)
class Verdict:
    headline: str
    detail: str
    outcome: str
    """A win, a loss or neither, in the words of `_base.statistics`."""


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
