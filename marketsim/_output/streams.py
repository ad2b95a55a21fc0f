"""Tables that may be too large for the memory, and are handled a piece at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

PIECE_ROWS = 100_000
"""The rows to handle at once, and those in each row group of a Parquet file."""


@dataclass(frozen=True)
class Stream:
    """A table that is read from the top whenever it is needed."""

    pieces: Callable[[], Iterator[pd.DataFrame]]
    """Yields at least one, and all have the same columns."""
    figures: tuple[str, ...] = ()
    """Its last columns, if agents name them. Other tables of its kind may have others."""
    held: pd.DataFrame | None = None
    """The whole table, if that is in the memory."""

    @classmethod
    def of(cls, table: "pd.DataFrame | Stream") -> "Stream":
        return table if isinstance(table, Stream) else cls(lambda: iter([table]), held=table)

    def map(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Stream":
        return Stream(lambda: map(change, self.pieces()), self.figures)

    def whole(self) -> pd.DataFrame:
        return pd.concat(list(self.pieces()), ignore_index=True)

    def even_pieces(self) -> Iterator[pd.DataFrame]:
        """Yield pieces of one length, so that a file does not depend on how its rows arrived."""
        waiting: list[pd.DataFrame] = []
        rows = given = 0
        for piece in self.pieces():
            waiting.append(piece)
            rows += len(piece)
            if rows >= PIECE_ROWS:
                joined, rows = pd.concat(waiting, ignore_index=True), rows % PIECE_ROWS
                for start in range(0, len(joined) - rows, PIECE_ROWS):
                    given += 1
                    yield joined.iloc[start : start + PIECE_ROWS]
                waiting = [joined.iloc[len(joined) - rows :]]
        if rows or not given:
            yield pd.concat(waiting, ignore_index=True)
