"""Text that has to fit on a small chart, and stay text."""

import math
import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes


def row_label(label: str) -> str:
    return literal(textwrap.fill(label, 18, max_lines=3, placeholder="…"))


def label_ticks(axes: Axes, places: Sequence[float], labels: Sequence[str]) -> None:
    """Label the x axis, wrapping or thinning the labels until they fit."""
    longest = max(map(len, labels))
    every = math.ceil(len(labels) * (min(longest, 8) + 1) / 42)
    room = 42 // len(labels[::every]) - 1
    wrapped = (
        textwrap.fill(label, room, max_lines=4, placeholder="…") for label in labels[::every]
    )
    axes.set_xticks(places[::every], list(map(literal, wrapped)))


def tick_label(value: float, _: int | None) -> str:
    return f"{round(value, 12):z,.10g}".replace("-", "−")


def short(text: str, most: int) -> str:
    """Cut the middle out of a long name, since names often differ only at one end."""
    if len(text) > most:
        text = f"{text[: most // 3]}…{text[most // 3 + 1 - most :]}"
    return literal(text)


def literal(text: str) -> str:
    """Keep Matplotlib from taking text between dollar signs for a formula."""
    printable = "".join(each if each.isprintable() or each == "\n" else " " for each in text)
    return printable.replace("$", r"\$")
