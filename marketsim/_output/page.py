"""Blocks as HTML: a whole page that needs no other file, or a fragment for a notebook."""

import re
from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from marketsim._base.statistics import LOSS, WIN
from .blocks import Block, Chart, Report


def page(report: Report) -> bytes:
    """Return the file's content."""
    return _templates().get_template("page.html").render(report=report).encode(errors="replace")


def fragment(blocks: Sequence[Block]) -> str:
    """Return blocks with their style. They run no script."""
    return _templates().get_template("fragment.html").render(blocks=blocks)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["tone"] = lambda outcome: outcome if outcome in (WIN, LOSS) else "unclear"
    environment.filters["svg"] = _svg
    return environment


def _svg(chart: Chart) -> Markup:
    """Return a chart for use inside a page. Matplotlib has escaped its text."""
    from .drawing import render

    svg = render(chart, "svg").decode()
    svg = svg[svg.index("<svg") :]
    # Every chart names its groups alike, and a page may use an id only once.
    svg = re.sub(r'<g id="((?:key-)?series-\d+)"', r'<g class="\1"', svg)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    # A style sheet inside would apply to the whole page.
    svg = re.sub(r"<style .*?</style>", "", svg, count=1, flags=re.DOTALL)
    return Markup(re.sub(r"\n\s*", " ", svg).replace("<svg", '<svg stroke-linejoin="round"', 1))
