"""Keys whose values may vary with time, and laying them out on a run's periods."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag

from marketsim._api.arrays import Flags, Floats
from marketsim._base.calendar import DAY
from .case import Case
from .keys import Column, Label, Number
from .series import DataColumn


class ForecastColumn(Column):
    """A series that is not known in advance. Agents are shown the column `forecast`, if any."""

    forecast: Label | None = None


def _form(value: Any) -> str | None:
    if isinstance(value, dict | Column):
        return "<column>"
    if isinstance(value, str):
        return None if value[:1].isalpha() else "<number>"
    return "<hours>" if hasattr(value, "__len__") else "<number>"


def _has_every_hour(values: Sequence[float]) -> Sequence[float]:
    if len(values) != 24:
        raise ValueError(
            f'give one number, one for each of the 24 hours or {{ column = "NAME" }}, not a list '
            f"of {len(values)}."
        )
    return values


if TYPE_CHECKING:
    Varying = float | Sequence[float] | Column
    Uncertain = Varying
else:
    _Fixed = (
        Annotated[Number, Tag("<number>")]
        | Annotated[tuple[Number, ...], AfterValidator(_has_every_hour), Tag("<hours>")]
    )
    _FORMS = Discriminator(
        _form,
        custom_error_type="varying",
        custom_error_message='should be a number, a list of 24 or { column = "NAME" }',
    )
    Varying = Annotated[_Fixed | Annotated[Column, Tag("<column>")], _FORMS]
    """One number, one for each local hour, or a column of the data."""
    _AS_KEYS = BeforeValidator(lambda value: dict(value) if type(value) is Column else value)
    Uncertain = Annotated[_Fixed | Annotated[ForecastColumn, _AS_KEYS, Tag("<column>")], _FORMS]
    """The same, with a column that may have a forecast."""


def columns_for(
    key: str, value: object, faulty: Callable[[Floats], Flags] | None = None, problem: str = ""
) -> Iterator[DataColumn]:
    """Yield the columns that a key's value names, if any."""
    if isinstance(value, Column):
        remedy = f"{key}: synthetic data has no columns. Give numbers, or a data file."
        lacking, shown = f"{key} names it. Add it to the file.", _expected(value)
        for name in dict.fromkeys([value.column, shown]):
            yield DataColumn(name, lacking, faulty, problem, remedy, shown_by=key * (name == shown))


def _expected(value: Column) -> str:
    return getattr(value, "forecast", None) or value.column


class Timeline:
    """The periods of a run, on which a unit lays out its limits and its costs."""

    def __init__(self, case: Case, *, expected: bool = False) -> None:
        self._case, self._expected = case, expected
        self.hours = case.scenario.clock.step_hours
        """The length of a period."""

    def __len__(self) -> int:
        return len(self._case.calendar)

    @property
    def times(self) -> list[datetime]:
        """The local start of each period."""
        return list(map(self._case.calendar.time_of, range(len(self))))

    def series(self, value: Varying) -> Floats:
        """Return a read-only array of one number, of one for each local hour, or of a column."""
        values: Any = value
        if isinstance(value, Column):
            name = _expected(value) if self._expected else value.column
            if (values := self._case.data.columns.get(name)) is None:
                raise ValueError(f"the column '{value.column}' is not the value of a unit's key")
        elif np.ndim(values):
            _has_every_hour(values)
            values = np.asarray(value)[self._case.calendar.wall % DAY // 60]
        return np.broadcast_to(np.asarray(values, np.float64), len(self))
