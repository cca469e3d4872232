"""What a release promises, as facts about each function, class, command and route. It runs in every release.

    python tests/released/surface.py

with a release's source folders on PYTHONPATH writes that release's folder here, once: its surface, and results and a
study file as it saves them. The data are simulated.
"""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import typer
from pydantic import BaseModel

import sega
from sega_backend import cli
from sega_backend.api.app import create_app
from sega_worker.services import Services
from sega_worker.settings import Settings

HERE = Path(__file__).parent
NEEDS = "needs "  # starts the facts that may go, and must never be added

SPECS = {
    "probit": {"model": "mnp", "formula": "choice ~ price + time | C(region)", "covariance": "iid"},
    "tobit": {"model": "tobit", "formula": "y ~ x + log(z) + C(region)", "group": "person", "random": "1 + x"},
}
STUDY = ["study", "probit-2", "--size", "300", "--processes", "1", "--quiet"]
FEW = {"draws": 100}


def answers(folder):
    """Everything that can be asked of the saved results, by name."""
    probit, tobit = (sega.load(folder / f"{name}.json") for name in SPECS)
    choices, panel = (sega.read(folder / f"{name}.csv") for name in SPECS)
    return {
        "test": probit.test("price = time"),
        "curve": probit.curve("probability", "price", of="a", grid=[0, 1], **FEW),
        "elasticities": probit.elasticities("price", choices, **FEW),
        "marginal_effects": tobit.marginal_effects(panel, **FEW),
        "willingness_to_pay": probit.willingness_to_pay("price"),
        "shares": probit.shares(choices, changes=["price[a] + 1"], **FEW),
        "heterogeneity": tobit.heterogeneity(grid=[0, 1], **FEW),
        "covariance": tobit.covariance(),
        "compare": sega.compare({"first": tobit, "second": tobit}),
        "predict choices": probit.predict(choices, bands=True, **FEW),
        "predict outcomes": tobit.predict(panel, bands=True, **FEW),
        "group_effects": tobit.group_effects(panel),
    }


def surface(folder, answered):
    found = {"sega": sega.__all__, "sega.EXAMPLES": list(sega.EXAMPLES)}
    for name in ("fit", "read", "load", "compare", "Progress", "SegaError"):
        found[f"sega.{name}()"] = _signature(getattr(sega, name))
    result = sega.load(folder / "tobit.json")
    held = {
        "result": result,
        "spec": result.spec,
        "table": sega.read(folder / "tobit.csv"),
        "example": sega.EXAMPLES["travel_mode"],
        "error": sega.SegaError("code", "message"),
    }
    for name, value in (held | answered).items():
        found |= _object(name, value)
    found |= _schema("sega.Spec", sega.Spec.model_json_schema(), {}, is_request=True)
    return found | _commands() | _routes()


def _signature(function):
    facts = []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = position if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.name.lower()
        facts.append(f"{parameter.name}@{place}")
        if parameter.default is not parameter.empty:
            facts.append(f"{parameter.name}={parameter.default!r}")
        elif not parameter.kind.name.startswith("VAR"):
            facts.append(NEEDS + parameter.name)
    return facts


def _object(name, value):
    if isinstance(value, pl.DataFrame):
        return {name: value.columns}
    if type(value) in (list, tuple):
        return _object(f"{name}[]", value[0]) if value else {}
    if not type(value).__module__.startswith("sega"):
        return {}
    members = [member for member in dir(value) if member[0] != "_" and not hasattr(BaseModel, member)]
    found = {name: members}
    for member in members:
        held = getattr(value, member)
        if inspect.ismethod(held):
            found[f"{name}.{member}()"] = _signature(held)
        elif member != "spec" and not dataclasses.is_dataclass(value):
            found |= _object(f"{name}.{member}", held)
    if hasattr(value, "to_frame"):
        found[f"{name}.to_frame"] = value.to_frame().columns
    return found


def _commands():
    root, found = typer.main.get_command(cli.create_app()), {}
    for name, command in {"": root, **root.commands}.items():
        facts = found[f"$ sega {name}".strip()] = []
        for position, parameter in enumerate(command.params):
            is_flag = parameter.param_type_name == "option"
            label = parameter.opts[0] if is_flag else f"{parameter.name}@{position}"
            facts += [*parameter.opts, *parameter.secondary_opts] if is_flag else [label]
            facts += [f"{label}={parameter.default}"] * (parameter.default is not None)
            facts += [NEEDS + label] * parameter.required
    return found


def _routes():
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(data_dir=folder, redis_url=f"unix://{folder}/never-opened")
        document = create_app(Services(settings), lambda: False)._app.openapi()
    found = {"environment": [f"SEGA_{name.upper()}" for name in Settings.model_fields]}
    named = document["components"]["schemas"]
    for path, verbs in document["paths"].items():
        for verb, operation in verbs.items():
            route, parameters = f"{verb.upper()} {path}", operation.get("parameters", [])
            given = {
                "properties": {parameter["name"]: parameter["schema"] for parameter in parameters},
                "required": [parameter["name"] for parameter in parameters if parameter.get("required")],
            }
            found |= _schema(route, given, named, is_request=True)
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                found |= _schema(f"{route} takes {media}", body.get("schema", {}), named, is_request=True)
            for status, answer in operation["responses"].items():
                for media, body in answer.get("content", {"nothing": {}}).items():
                    owner = f"{route} gives {status} {media}" if status < "400" else "an error"
                    found |= {owner: []} | _schema(owner, body.get("schema", {}), named, is_request=False)
    return found


def _forms(schema, named):
    """The plain schemas behind references, unions and lists."""
    if "$ref" in schema:
        return _forms(named[schema["$ref"].rpartition("/")[2]], named)
    inner = [
        *schema.get("anyOf", ()),
        *schema.get("oneOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]
    inner += schema.get("allOf", ())
    return [schema, *(form for part in inner if isinstance(part, dict) for form in _forms(part, named))]


def _schema(owner, schema, named, is_request):
    """Fields by name. A request's also have their defaults, types and allowed values."""
    found = {}
    for form in (form for form in _forms(schema, named) if "properties" in form):
        facts = found.setdefault(owner, [])
        facts += [NEEDS + name for name in form.get("required", ()) if is_request]
        for name, field in form["properties"].items():
            facts.append(name)
            if is_request and field.get("default") is not None:
                facts.append(f"{name}={field['default']}")
            for kind in _forms(field, named) if is_request else ():
                facts += [f"{name}:{allowed}" for allowed in kind.get("enum", [kind.get("type")]) if allowed]
            if name != "spec":  # its keys stand once, under sega.Spec
                found |= _schema(f"{owner} .{name}", field, named, is_request)
    return found


def _simulated():
    generator = np.random.default_rng(0)
    prices, times, errors = generator.normal(size=(3, 120, 3)).round(1)
    region = generator.choice(["north", "south"], 120)
    choices = {"choice": np.array(list("abc"))[(errors - prices - times / 2).argmax(axis=1)], "region": region}
    for name, values in (("price", prices), ("time", times)):
        choices |= {f"{name}_{label}": column for label, column in zip("abc", values.T, strict=True)}
    person, x, z = np.repeat(np.arange(40), 6), generator.normal(size=240).round(1), generator.integers(1, 9, 240)
    intercepts, slopes = generator.normal([[0], [1]], [[1], [0.7]], (2, 40))[:, person]
    latent = intercepts + slopes * x + np.log(z) / 2 + generator.normal(size=240)
    panel = {"person": person, "y": latent.clip(0).round(2), "x": x, "z": z, "region": region[person]}
    return {"probit": pl.DataFrame(choices), "tobit": pl.DataFrame(panel)}


def main():
    folder = HERE / sega.__version__
    folder.mkdir()
    for name, frame in _simulated().items():
        frame.write_csv(folder / f"{name}.csv")
        sega.fit(folder / f"{name}.csv", SPECS[name], threads=1).save(folder / f"{name}.json")
    assert cli.run([*STUDY, "--replications", "2", str(folder / "study.jsonl")]) == 0
    facts = surface(folder, answers(folder))
    lines = (f"{json.dumps(owner)}: {json.dumps(sorted(set(held)))}" for owner, held in facts.items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
