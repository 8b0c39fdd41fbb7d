"""Checks a table that a person wrote, and words its faults. A model declares the table's keys.

Stored files name these keys, so none is ever renamed.
"""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from gnssdrv.errors import InputError

_ModelT = TypeVar("_ModelT", bound=BaseModel)
_MAX_SOCKET_PATH = 107


def _plain(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true and false are not allowed here.")
    if isinstance(value, str) and not (value.strip() and value.strip().isprintable()):
        raise ValueError("it is empty, or holds a control character.")
    return value.strip() if isinstance(value, str) else value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""), os.path.expanduser(path))


def _fits_a_socket(path: Path) -> Path:
    if len(os.fsencode(path)) > _MAX_SOCKET_PATH:
        raise ValueError(f"a socket's path has at most {_MAX_SOCKET_PATH} bytes, not {path}.")
    return path


Plain = BeforeValidator(_plain)
Text = Annotated[str, Plain]
Count = Annotated[int, Plain, Field(gt=0, le=1_000_000)]
Seconds = Annotated[float, Plain, Field(gt=0)]
FilePath = Annotated[Path, Plain, AfterValidator(_beside_the_file)]
SocketPath = Annotated[FilePath, AfterValidator(_fits_a_socket)]


class KnownKeys(BaseModel):
    """Takes its keys in any case, and refuses others with advice."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, cls):
            return given
        if not isinstance(given, Mapping):
            raise ValueError(f"give a table with the keys {', '.join(cls.model_fields)}.")
        values = lower_keys(given)
        for key in values:
            if key not in cls.model_fields:
                advise = (info.context or {}).get("advise") or cls._advise
                raise ValueError(f"unknown key {key!a:.60}. {advise(key)}")
        return values

    @classmethod
    def _advise(cls, key: str) -> str:
        from gnssdrv._util.toml import suggest  # `connect` has a table, but reads no TOML.

        return suggest(key, list(cls.model_fields))


class Table(KnownKeys):
    """A table whose keys are the arguments of a function."""

    def arguments(self, *without: str) -> Mapping[str, Any]:
        """What the file leaves out is left to that function's default."""
        return {key: value for key, value in self if value is not None and key not in without}


def lower_keys(values: Mapping[Any, Any]) -> dict[str, Any]:
    lowered = {}
    for key, value in values.items():
        if (name := str(key).strip().lower()) in lowered:
            raise InputError(f"{name!a:.60} is given twice.")
        lowered[name] = value
    return lowered


def check_table(
    model: type[_ModelT],
    values: object,
    *,
    folder: Path = Path(),
    advise: Callable[[str], str] | None = None,
    secret: bool = False,
) -> _ModelT:
    """Relative paths start at `folder`, and `advise` says what to do about an unknown key."""
    try:
        return model.model_validate(values, context={"folder": folder, "advise": advise})
    except ValidationError as error:
        raise explain(error, model, secret=secret) from None


def explain(error: ValidationError, model: type[BaseModel], *, secret: bool = False) -> InputError:
    """A field's `description` says what to give instead. With `secret`, no value is quoted."""
    sentences = []
    for fault in error.errors()[:10]:
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
        field, kind = model.model_fields.get(key), fault["type"]
        why = fault["msg"].replace("Input", "it", 1).replace("tuple", "list of tables")
        if kind == "missing":
            sentences.append(f"the key {key} is missing.")
        elif field and field.description and not secret:
            sentences.append(f"{key} is {fault['input']!a:.60}; give {field.description}.")
        elif kind == "value_error":
            sentences.append(f"{key}: {fault['ctx']['error']}".removeprefix(": "))
        else:
            shown = "" if secret else f" cannot be {fault['input']!a:.60}"
            why = "give a path, in quotes" if kind == "path_type" else why
            sentences.append(f"{key}{shown}: {why}.")
    return InputError(" ".join(sentences))
