"""The report and its charts as files. Matplotlib is imported only when one is wanted."""

from collections.abc import Callable
from pathlib import Path

from .blocks import Report

PAGE = "report.html"


def contents(build: Callable[[], Report], with_page: bool, charts: str | None) -> dict[str, bytes]:
    """Return each file's content by its name."""
    if not (with_page or charts):
        return {}
    from .drawing import render
    from .page import page

    report = build()
    files = {PAGE: page(report)} if with_page else {}
    if charts:
        files |= {f"chart-{each.name}.{charts}": render(each, charts) for each in report.charts()}
    return files


def names_at_risk(folder: Path, with_page: bool, charts: str | None) -> list[str]:
    """Return the names that saving may replace. Those of the charts depend on the result."""
    drawn = [path.name for path in folder.glob(f"chart-*.{charts}") if charts]
    return [PAGE, *drawn] if with_page else drawn
