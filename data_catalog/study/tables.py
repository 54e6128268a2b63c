"""The keys that name a table's file, and say how to read it where that is ambiguous."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from ..limits import MAX_TABLE_COLUMNS
from .base import Section

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError('it must name a text encoding, such as "utf-8" or "cp1250"') from None
    return codecs.lookup(name).name


class FileSection(Section):
    """A table of keys that may be written as one string, short for ``{ file = "..." }``."""

    @model_validator(mode="before")
    @classmethod
    def _text_names_the_file(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class TableFormat(FileSection):
    """How a table is written. Each key is needed only where the file could be read two ways."""

    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None


class TableFile(TableFormat):
    """A table in a study: ``"orders.csv"``, or ``{ file = "plan.xlsx", sheet = "Orders" }``.

    ``ignore`` lists columns that are not to be read, by their headers or the names they stand for.
    """

    file: str = Field(min_length=1)
    ignore: tuple[str, ...] = Field((), max_length=MAX_TABLE_COLUMNS)
