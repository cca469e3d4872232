"""The families of models, their analyses and the help, as the page reads them."""

import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from sega.core.spec import Spec
from sega.families import FAMILIES
from sega.files.options import ReadOptions
from sega.inference.catalog import ANALYSES, UNIT_TABLES
from sega_backend.api.dependencies import Window
from sega_backend.api.shapes import Page

router = APIRouter(tags=["fits"])


class Option(BaseModel):
    help: str
    type: str = Field(description="Its type in JSON Schema; the first, if it takes several.", examples=["string"])
    choices: list[str] = Field(description="Its values, where they are few.")
    default: Any
    required: bool


class Entry(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str = Field(examples=["mnp"])
    title: str
    summary: str
    keys: list[str] = Field(description="Its own keys of the specification.")


class ModelEntry(Entry):
    form: str = Field(description="What it explains: a choice or an outcome.")
    formula: str = Field(description="The shape of its formula.", examples=["y ~ terms"])
    has_intercept: bool
    covariances: list[str]
    estimators: dict[str, Entry]
    options: dict[str, Option] = Field({}, description="Every key that it takes, the shared ones too.")


class AnalysisEntry(BaseModel):
    name: str = Field(examples=["curves"])
    summary: str
    data: str = Field(description="When it reads the data: never, for averages, or always.")
    download: bool = Field(description="Whether it is a CSV file with a row for each unit.")
    options: dict[str, Option]


class Help(BaseModel):
    warnings: dict[str, str] = Field(description="By code: what it means, and what to do.")
    read_options: dict[str, str]


@cache
def _options(model: type[BaseModel]) -> Mapping[str, Option]:
    options = {}
    for key, schema in model.model_json_schema()["properties"].items():
        variants = schema.get("anyOf", [schema])
        options[key] = Option(
            help=schema.get("description", ""),
            type=variants[0].get("type", "object"),
            choices=[choice for variant in variants for choice in variant.get("enum", ())],
            default=schema.get("default"),
            required=model.model_fields[key].is_required(),
        )
    return options


@router.get("/models", response_model=Page[ModelEntry])
def list_models(window: Window) -> dict[str, object]:
    """Each value of `model`, with the keys and methods that it takes."""
    entries = list(map(ModelEntry.model_validate, FAMILIES.values()))
    own = [{key for user in (entry, *entry.estimators.values()) for key in user.keys} for entry in entries]
    for entry, keys in zip(entries, own, strict=True):
        foreign = set().union(*own) - keys
        entry.options = {key: option for key, option in _options(Spec).items() if key not in foreign}
    return window.cut(entries)


@router.get("/analyses", response_model=Page[AnalysisEntry])
def list_analyses(window: Window) -> dict[str, object]:
    """Everything that can be asked of some fit. `GET /fits/{id}/variables` says which apply to one."""
    entries = [
        AnalysisEntry(
            name=name, summary=it.summary, data=it.data, download=name in UNIT_TABLES, options=_options(it.request)
        )
        for name, it in (ANALYSES | UNIT_TABLES).items()
    ]
    return window.cut(entries)


@router.get("/help")
def get_help() -> Help:
    """A line on each warning, taken from the manual, and on each reading option."""
    manual = files("sega_backend.api").joinpath("messages.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (.+) \| (.+) \|$", manual.partition("## Warnings")[2], re.MULTILINE)
    lines = {code: re.sub(r"\[(.+?)\]\(.+?\)|`", r"\1", f"{cause} {remedy}") for code, cause, remedy in rows}
    return Help(warnings=lines, read_options={key: option.help for key, option in _options(ReadOptions).items()})
