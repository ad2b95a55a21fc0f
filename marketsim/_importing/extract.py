"""One series from one table, in our units and with our sign."""

from dataclasses import dataclass

from marketsim._api.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Extract:
    """The values that one table has for one of our columns, in one currency."""

    column: str
    file: str
    noun: str
    heading: str
    lines: Integers
    starts: Integers
    seconds: Integers
    values: Floats
    """MWh in each row's time, or currency/MWh."""
    currency: str
    is_stand_in: bool
    conversions: tuple[str, ...]

    def where(self, row: int) -> str:
        return f"{self.file}, {self.noun} {self.lines[row]}"
