"""A unit's `tariff` table."""

from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from pydantic import create_model, model_validator

from marketsim._data.keys import Amount, Section
from marketsim._data.series import DataColumn
from marketsim._data.timeline import Varying, columns_for

if TYPE_CHECKING:

    class _Import(Section):
        import_: Varying = 0.0

else:  # a class body cannot spell the key
    _Import = create_model("_Import", __base__=Section, **{"import": (Varying, 0.0)})
    _Import.import_ = property(attrgetter("import"))


class Tariff(_Import):
    """Charges for each MWh taken or delivered, and for each MW of a month's peak intake.

    In Python, the key `import` may be written `import_`.
    """

    export: Varying = 0.0
    peak: Amount = 0.0

    @model_validator(mode="before")
    @classmethod
    def _takes_pythons_spelling(cls, data: Any) -> Any:
        if isinstance(data, dict) and "import_" in data and "import" not in data:
            return {"import" if key == "import_" else key: it for key, it in data.items()}
        return data

    @property
    def prices(self) -> tuple[Varying, Varying]:
        """Those for import and for export."""
        return self.import_, self.export

    def columns(self, key: str) -> Iterator[DataColumn]:
        for name, price in zip(("import", "export"), self.prices, strict=True):
            yield from columns_for(f"{key}.tariff.{name}", price)
