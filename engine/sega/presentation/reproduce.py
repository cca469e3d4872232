"""The Python, command-line and curl calls that give a fit. Every user's word is quoted for its language."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from sega.core.spec import Spec

_CONTINUED = " \\\n  "


def snippets(
    spec: Spec,
    data_name: str,
    read_options: Mapping[str, Any] | None = None,
    base_url: str = "http://127.0.0.1:8000",
    token_required: bool = False,
) -> dict[str, str]:
    given = spec.to_dict()
    options = {key: value for key, value in (read_options or {}).items() if value not in (None, [], ())}
    # A leading dash would make the name a flag, or standard input.
    path = f"./{data_name}" if data_name.startswith("-") else data_name
    return {
        "python": _python(given, path, options),
        "cli": _CONTINUED.join(
            [f"sega fit {shlex.quote(path)}", *map(_flag, (given | options).items()), "--save result.json"]
        ),
        "curl": _curl(given, path, options, base_url.rstrip("/"), token_required),
    }


def _python(spec: Mapping[str, Any], path: str, options: Mapping[str, Any]) -> str:
    arguments = ", ".join([repr(path), *(f"{key}={value!r}" for key, value in options.items())])
    keys = "".join(f"    {key!r}: {value!r},\n" for key, value in spec.items())
    setup = f"import sega\n\ndata = sega.read({arguments})\nspec = {{\n{keys}}}\n"
    return f"{setup}result = sega.fit(data, spec)\nprint(result)"


def _flag(item: tuple[str, Any]) -> str:
    key, value = item
    if isinstance(value, list | tuple) and all(label.isalnum() for label in value):
        value = ",".join(value)
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return f"--{key.replace('_', '-')} {shlex.quote(text)}"


def _curl(spec: Mapping[str, Any], path: str, options: Mapping[str, Any], base_url: str, token_required: bool) -> str:
    def call(route: str, *arguments: str) -> str:
        token = ['-H "Authorization: Bearer $SEGA_TOKEN"'] * token_required
        return _CONTINUED.join([f"curl -sS {shlex.quote(f'{base_url}/api/v1/')}{route}", *token, *arguments])

    # Inside -F, curl has quoting of its own.
    file = '"' + path.replace("\\", "\\\\").replace('"', '\\"') + '"'
    fields = [
        f"--form-string {shlex.quote(f'{key}={item}')}"
        for key, value in options.items()
        for item in (value if isinstance(value, list | tuple) else [value])
    ]
    body = '\'{"dataset_id": "\'"$dataset"' + shlex.quote(f'", "spec": {json.dumps(spec, ensure_ascii=False)}}}')
    take_id = f"{_CONTINUED}| python3 -c 'import json, sys; print(json.load(sys.stdin)[\"id\"])'"
    return "\n".join(
        [
            f"dataset=$({call('datasets', '-F ' + shlex.quote(f'file=@{file}'), *fields)}{take_id})",
            f"fit=$({call('fits', f'''-H 'Content-Type: application/json' -d {body}''')}{take_id})",
            call('fits/"$fit"/events', "-o /dev/null") + "  # returns when the fit ends",
            call('fits/"$fit"'),
        ]
    )
