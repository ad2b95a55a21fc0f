"""Charts as Matplotlib figures, each as wide as a phone or a journal's column."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from .blocks import Bars, Chart, Lines, Map
from .plots import GREY, literal, map_height, plot_bars, plot_lines, plot_map, short

_WIDTH, _LINE = 3.6, 0.16  # inches
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.fonttype": "none",
    "savefig.dpi": 300,
}


class _Figure(Figure):
    """A figure that shows in a notebook even if pyplot has never been imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=240)
        return file.getvalue(), {"width": round(120 * self.get_figwidth())}


def draw(chart: Chart) -> Figure:
    """Return a new figure. It belongs to no window, and leaves Matplotlib's settings alone."""
    with _style(chart):
        figure = _Figure(layout="constrained")
        axes = figure.add_subplot()
        if isinstance(chart, Lines):
            height, legend = 2.3, plot_lines(axes, chart)
        elif isinstance(chart, Bars):
            height, legend = 0.6 + 0.22 * max(len(chart.labels), 2), plot_bars(axes, chart)
        else:
            assert isinstance(chart, Map)
            height, legend = 0.7 + map_height(chart), plot_map(axes, chart)
        title = [part for line in chart.title.split("\n") for part in textwrap.wrap(line, 44)[:3]]
        figure.suptitle(literal("\n".join(title)), x=0.01, ha="left", size=9, weight="bold")
        axes.set_xlabel(short(chart.x_label, 48))
        axes.set_ylabel(short(chart.y_label, 36))
        rows = _legend(figure, legend)
        figure.set_size_inches(_WIDTH, height + _LINE * (len(title) + rows))
    return figure


def render(chart: Chart, format: str) -> bytes:
    """Return an SVG or PNG file, which is the same whenever the chart is."""
    file = io.BytesIO()
    undated = dict.fromkeys(["Creator", "Date", "Format", "Type"]) if format == "svg" else {}
    with _style(chart):
        draw(chart).savefig(file, format=format, metadata=undated)
    return file.getvalue()


@contextmanager
def _style(chart: Chart) -> Iterator[None]:
    # The salt keeps the ids of charts on one page apart.
    settings = {**_STYLE, "svg.hashsalt": chart.name}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        # SVG keeps text as text, so the reader's own fonts show what Matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def _legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> int:
    """Put the legend beneath the chart, and return its number of rows."""
    if not entries:
        return 0
    labels = [short(label, 50) for _, label in entries]
    columns = min(len(labels), max(52 // (max(map(len, labels)) + 6), 1))
    if sum(len(label) + 6 for label in labels) <= 56:
        columns = len(labels)
    legend = figure.legend(
        [handle for handle, _ in entries],
        labels,
        loc="outside lower left",
        ncols=columns,
        handlelength=1.5,
        handletextpad=0.5,
        columnspacing=1.2,
        borderpad=0,
    )
    for text, (handle, _) in zip(legend.get_texts(), entries, strict=True):
        if handle.get_gid():
            text.set_gid(f"key-{handle.get_gid()}")
    return math.ceil(len(labels) / columns)
