"""The one error and the one warning that users see. docs/messages.md lists their codes."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class SegaError(ValueError):
    """A problem with the data or the request. The message names the cause and the remedy.

    `field` is the specification key, reading option or request field to change, where one is at fault.
    """

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(code, message, field)
        self.code = code
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return self.message


class Remedy(BaseModel):
    """Fit `spec | changes` to act on a warning."""

    model_config = ConfigDict(frozen=True)

    label: str
    changes: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.label)


class Notice(BaseModel):
    """A warning that travels with a result."""

    model_config = ConfigDict(frozen=True)

    code: str
    message: str
    remedies: tuple[Remedy, ...] = Field((), exclude_if=lambda remedies: not remedies)
