"""What a calibration returns, and the scenario and report that it becomes."""

import hashlib
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from marketsim._base.files import check_file, relative_path, user_path, write_files
from marketsim._output.blocks import Block
from marketsim._output.result import PAGE, Shown, check_choices, report_files
from .page import Calibration, overview, report
from .scenario import scenario_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationResult(Calibration, Shown):
    """A market fitted to a data file. Print it for the fit and the tests."""

    def save(
        self, path: str | PathLike[str], *, charts: Literal["svg", "png"] | None = None
    ) -> None:
        """Write a commented scenario to FILE.toml, and the report to FILE.html beside it.

        `charts` also writes each chart to a file. Only unchanged files of an earlier calibration
        are replaced.
        """
        check_choices(charts=charts)
        data = Path(str(self.scenario.data.file))
        scenario, page = paths_for(path, data)
        check_file(scenario, _is_unchanged, [data])
        check_file(page, _is_unchanged, [data])
        text = scenario_file(self, relative_path(data, scenario.parent))
        drawn = report_files(lambda: report(self, text), True, charts)
        files = {page: _with_checksum(drawn.pop(PAGE), "<!-- {} -->")}
        for name, content in drawn.items():
            chart = page.with_name(f"{page.stem}-{name}")
            check_file(chart, lambda _: page.exists(), [data])
            files[chart] = content
        write_files(files | {scenario: _with_checksum(text.encode(errors="replace"), "\n# {}")})

    def charts(self) -> "dict[str, Figure]":
        """Return the report's charts by name, as Matplotlib figures."""
        from marketsim._output.drawing import draw

        return {chart.name: draw(chart) for chart in report(self, "").charts()}

    def _overview(self) -> list[Block]:
        return overview(self)


def paths_for(out: str | PathLike[str], data: Path) -> tuple[Path, Path]:
    """Return where the scenario and the report go. In a folder they take the data file's name."""
    path = user_path(out)
    if path.is_dir() or path.suffix.lower() != ".toml":
        path = path / f"{data.stem}.toml"
    return path, path.with_suffix(".html")


def _checksum(content: bytes) -> str:
    return f"Checksum {hashlib.sha256(content.strip()).hexdigest()[:16]}"


def _with_checksum(content: bytes, comment: str) -> bytes:
    remark = f"{_checksum(content)}: once this file is changed, calibrate will not replace it."
    return content.rstrip() + f"\n{comment.format(remark)}\n".encode()


def _is_unchanged(path: Path) -> bool:
    content, _, last = path.read_bytes().rstrip().rpartition(b"\n")
    return not (content or last) or _checksum(content).encode() in last
