"""Pieces that several requests and answers share."""

import re
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from sega.core.errors import SegaError

Item = TypeVar("Item")

MAX_NAME = 200
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]+")


def printable(text: str) -> str:
    """`text` as a name: one line of bounded length, which any database can hold."""
    return _UNPRINTABLE.sub(" ", text).strip()[:MAX_NAME]


def _checked_name(name: str) -> str:
    if not printable(name):
        raise SegaError("bad_request", "A name cannot be empty. Type at least one character.", "name")
    return printable(name)


Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME), AfterValidator(_checked_name)]
Moment = Annotated[datetime, Field(examples=["2026-03-14T09:26:53Z"])]


def example(*bodies: dict[str, Any]) -> ConfigDict:
    """The configuration of a request that refuses unknown keys, with its examples."""
    return ConfigDict(extra="forbid", json_schema_extra={"examples": list(bodies)})


class Rename(BaseModel):
    model_config = example({"name": "Main specification"})

    name: Name


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int = Field(description="How many there are in all.")
    limit: int
    offset: int
