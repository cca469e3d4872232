"""What a user may say about a file, when detection cannot tell or tells wrongly."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from sega.core.errors import SegaError
from sega.core.wording import nearest

MARK_NAMES = {
    "tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|", "point": ".", "none": "",
}  # fmt: skip


class ReadOptions(BaseModel):
    """Each option is detected when left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    sheet: str | None = Field(None, description="The sheet of a workbook, or the file inside a zip archive.")
    delimiter: str | None = Field(
        None, pattern=r"^[\t !#-/:-@\\^_|~]$", description="The character between cells, such as , ; | tab or space."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark: . or ,")
    thousands: Literal[",", ".", " ", "'", ""] | None = Field(
        None, description="The thousands separator: , . ' space or none."
    )
    encoding: str | None = Field(None, description="The text encoding, such as utf-8, utf-16, cp1252 or cp1251.")
    header_row: int | None = Field(None, ge=1, le=1000, description="The row that holds the column names, from 1.")
    missing: tuple[str, ...] = Field((), description="More cell values that mean missing, such as -99.")

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validate `given`, raising one `SegaError` for the first fault."""
        try:
            options = cls.model_validate({key: value for key, value in given.items() if value is not None})
        except ValidationError as error:
            key = str(error.errors()[0]["loc"][0])
            if key not in cls.model_fields:
                message = f"There is no reading option '{key}'. {nearest(key, list(cls.model_fields))}"
            else:
                message = f"'{key}' cannot be {given[key]!r:.60}. {cls.model_fields[key].description}"
            raise SegaError("bad_option", message, key) from None
        if options.decimal and options.decimal == options.thousands:
            raise SegaError("bad_option", "'decimal' and 'thousands' are the same mark. Change one.", "thousands")
        return options

    def with_found(self, **found: Any) -> Self:
        return self.model_copy(update=found)

    @field_validator("delimiter", "decimal", "thousands", mode="before")
    @classmethod
    def _marks_by_name(cls, mark: Any) -> Any:
        return MARK_NAMES.get(mark.lower(), mark) if isinstance(mark, str) else mark

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_several(cls, markers: Any) -> Any:
        return [markers] if isinstance(markers, str | int | float) else markers

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"text".decode(encoding or "utf-8", errors="replace")
        except LookupError as error:
            raise ValueError(str(error)) from None
        return encoding
