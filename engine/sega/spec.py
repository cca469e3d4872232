"""The model specification, shared by the library, the command line, the REST API and the form."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, Self

from pydantic import Field, ValidationError, model_validator

from sega.core import spec as plain
from sega.core.errors import SegaError
from sega.families import FAMILIES

_MODEL_KEYS = {name: family.keys for name, family in FAMILIES.items()}
METHOD_KEYS = {name: method.keys for family in FAMILIES.values() for name, method in family.estimators.items()}


class Spec(plain.Spec):
    """What to fit. docs/specification.md explains each key."""

    model: str = Field(json_schema_extra={"enum": list(FAMILIES)})

    @classmethod
    def parse(cls, given: "Spec | Mapping[str, Any]") -> "Spec":
        """Validate `given`, raising one `SegaError` for the first fault."""
        if isinstance(given, Spec):
            return given
        if not isinstance(given, Mapping):
            raise SegaError("bad_spec", 'Give the specification as an object with the keys "model" and "formula".')
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            raise _explain(error.errors()[0]) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                hint = _suggest(str(key), str(given.get("model")))
                raise SegaError("unknown_key", f"The specification has no key '{key}'. {hint}", str(key))
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model not in FAMILIES:
            raise SegaError("bad_spec", f"There is no model {self.model!r:.60}. Use {_meaning('model')}", "model")
        family = FAMILIES[self.model]
        self._check_keys_apply()
        for key, allowed in (("method", family.estimators), ("covariance", family.covariances or ("full",))):
            if (value := getattr(self, key)) not in allowed:
                options = "one of " * (len(allowed) > 1) + ", ".join(allowed)
                raise SegaError("bad_spec", f"Model {self.model} has no {key} '{value}'. Use {options}.", key)
        for broken, key, message in family.rules(self):
            if broken:
                raise SegaError("bad_spec", message, key)
        return self

    def _check_keys_apply(self) -> None:
        # A key at its default says nothing, but whoever writes a full covariance expects to get one.
        is_dump = self.model_fields_set == Spec.model_fields.keys()
        for key in (*self.to_dict(), *({"covariance"} & self.model_fields_set if not is_dump else ())):
            if self.model not in (_users(key, _MODEL_KEYS) or FAMILIES):
                message = f"'{key}' does not apply to a {self.model} model. {_suggest(key, self.model)}"
                raise SegaError("inapplicable_key", message, key)
            if (users := _users(key, METHOD_KEYS)) and self.method not in users:
                message = f"'{key}' does not apply to method {self.method}. Remove it, or use {' or '.join(users)}."
                raise SegaError("inapplicable_key", message, key)


def _users(key: str, keys_by_user: Mapping[str, Iterable[str]]) -> list[str]:
    return [name for name, keys in keys_by_user.items() if key in keys]


def _meaning(key: str) -> str:
    """A key's description, with what each family makes of it."""
    if key == "model":
        return ", ".join(f"{name} ({family.title})" for name, family in FAMILIES.items()) + "."
    users = ", ".join(_users(key, _MODEL_KEYS) or _users(key, METHOD_KEYS))
    own = {name: family.help()[key] for name, family in FAMILIES.items() if family.help().get(key)}
    details = " ".join(f"{name}: {text}." for name, text in own.items()) or (users and f"For {users}.")
    return f"{plain.Spec.model_fields[key].description} {details}".strip()


def _suggest(key: str, model: str) -> str:
    valid = [name for name in Spec.model_fields if model in (_users(name, _MODEL_KEYS) or [model])]
    return f"Remove it, or use the nearest valid key, '{get_close_matches(key, valid, n=1, cutoff=0)[0]}'."


def _explain(fault: Any) -> SegaError:
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, SegaError):
        return cause
    key = str(fault["loc"][0]) if fault["loc"] else None
    meaning = Spec.model_fields[key].description if key in Spec.model_fields else ""
    if fault["type"] == "missing":
        return SegaError("bad_spec", f"The specification needs '{key}': {meaning}", key)
    return SegaError("bad_spec", f"'{key}' cannot be {fault['input']!r:.60}. {fault['msg']}. {meaning}", key)


for _key, _field in Spec.model_fields.items():
    _field.description = _meaning(_key)
