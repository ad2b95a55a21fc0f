"""What a market and a kind of unit both tell a scenario, before the clock starts."""

from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

from .case import Case
from .keys import Section
from .series import DataColumn, InputFile
from .settings import Settings

Keys = TypeVar("Keys", bound=Section)


class Part(Generic[Keys]):
    """The behaviour behind one of a scenario's tables. This interface is private."""

    @staticmethod
    def check(keys: Keys, scenario: Settings) -> None:
        """Raise a ValueError that starts with the key, if the table does not fit the others."""

    @staticmethod
    def columns(keys: Keys) -> Iterable[DataColumn]:
        return ()

    @staticmethod
    def check_data(keys: Keys, case: Case) -> None:
        """Raise an InputError if the table does not fit the data."""

    @staticmethod
    def read(keys: Keys, case: Case) -> Mapping[str, InputFile]:
        """Return the files of its own, by the dotted keys that name them."""
        return {}

    @staticmethod
    def unused(keys: Keys, scenario: Settings) -> Iterable[tuple[str, str]]:
        """Return the dotted keys that are set in vain, each with the reason."""
        return ()

    @staticmethod
    def notes(keys: Keys, case: Case) -> Iterable[str]:
        return ()
