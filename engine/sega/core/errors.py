"""The one error and the one warning that users see. docs/messages.md lists their codes."""

from pydantic import BaseModel, ConfigDict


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


class Notice(BaseModel):
    """A warning that travels with a result."""

    model_config = ConfigDict(frozen=True)

    code: str
    message: str
