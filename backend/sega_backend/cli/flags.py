"""Command-line flags made from a Pydantic model, so that each key is defined and explained once."""

import csv
import inspect
import json
import types
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel

from sega.core.errors import SegaError
from sega.files.folder import as_folder
from sega.files.options import ReadOptions
from sega.files.reader import read

Command = Callable[..., None]

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers read the folder's files.")
]

READING = "Reading the data (detected when left out)"
_METAVARS = {int: "INTEGER", float: "NUMBER", tuple: "A,B,…", dict: "NAME=VALUE"}


def with_flags(command: Command, models: Mapping[Any, str], without: Iterable[str] = ()) -> Command:
    """`command` with a flag for each field of `models` (each with its help panel) in place of its `**flags`."""
    own = inspect.signature(command).parameters
    parameters = [item for name, item in own.items() if item.kind != item.VAR_KEYWORD and name not in without]
    for model, panel in models.items():
        parameters += [_flag(model, name, panel) for name in model.model_fields if name not in own]

    def with_all_flags(**arguments: Any) -> None:
        command(**arguments)

    with_all_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_all_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    with_all_flags.__doc__ = command.__doc__
    return with_all_flags


def values_for(model: type[BaseModel], flags: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `model` that were given as flags, ready for it to validate."""
    return {
        name: _value(name, _kinds(field.annotation), flags[name])
        for name, field in model.model_fields.items()
        if flags.get(name) not in (None, [])
    }


def source_of(data: str | None, flags: Mapping[str, Any], on_cluster: bool = False) -> Any:
    """The data with any reading options. Given a mere path, the engine reads only the columns that it needs."""
    options = values_for(ReadOptions, flags)
    if not (data and options):
        return data
    return as_folder(data, ReadOptions.parse(options), or_file=on_cluster) or read(data, **options)


def _flag(model: type[BaseModel], name: str, panel: str) -> inspect.Parameter:
    field = model.model_fields[name]
    kinds = _kinds(field.annotation)
    flag = f"--{name.replace('_', '-')}"
    explanation = field.description or ""
    if isinstance(field.default, str | int | float) and kinds != {bool}:
        explanation += f" Default: {field.default}."
    metavar = None if kinds == {bool} else next((text for kind, text in _METAVARS.items() if kinds == {kind}), "TEXT")
    option = typer.Option(flag, help=explanation.replace("[", r"\["), metavar=metavar, rich_help_panel=panel)
    given_as = bool if kinds == {bool} else list[str] if kinds & {tuple, dict} else str
    annotation = Annotated[given_as | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _kinds(annotation: Any) -> set[type]:
    """The outermost types that a field accepts, None aside."""
    origin = get_origin(annotation)
    if origin in (Union, types.UnionType):
        return {kind for option in get_args(annotation) for kind in _kinds(option)}
    if origin is Annotated:
        return _kinds(get_args(annotation)[0])
    return {str if origin is Literal else origin or annotation} - {type(None)}


def _value(name: str, kinds: set[type], given: Any) -> Any:
    if tuple in kinds:
        return [item for text in given for item in _json(name, text) or _split(text)]
    if dict in kinds:
        return {key: value for text in given for key, value in _pairs(name, text).items()}
    if kinds == {float, str}:
        try:
            return None if given.lower() in ("null", "none") else float(given)
        except ValueError:
            return given
    return given


def _split(text: str) -> list[str]:
    """At commas, as in a CSV row: an item that holds one goes in double quotes."""
    return [item.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for item in row]


def _pairs(name: str, text: str) -> dict[str, Any]:
    if isinstance(parsed := _json(name, text), dict):
        return parsed
    key, equals, value = text.partition("=")
    if not equals:
        raise SegaError("bad_option", f"--{name} takes NAME=VALUE or a JSON object, not '{text:.60}'.", name)
    return {key.strip(): value.strip()}


def _json(name: str, text: str) -> Any:
    if not text.startswith(("[", "{")):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SegaError("bad_option", f"--{name} starts like JSON, but is not: {error}.", name) from None
