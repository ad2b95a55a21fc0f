"""The three kinds of chart, as data. `drawing` turns them into figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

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


@dataclass(frozen=True, kw_only=True)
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
