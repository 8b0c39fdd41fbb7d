"""Results and errors as JSON, so that a client gets the very objects that the service got."""

from collections.abc import Iterable
from typing import Any

from gnssdrv import errors
from gnssdrv.errors import CommandRejectedError, GnssError


def write_result(value: Any) -> Any:
    if hasattr(value, "model_dump_json"):
        return {"class": type(value).__name__, "json": value.model_dump_json()}
    return [write_result(each) for each in value] if isinstance(value, tuple) else value


def read_result(value: Any, classes: Iterable[Any]) -> Any:
    """`classes` are those that the result may have. Nothing is imported on the peer's word."""
    if isinstance(value, list):
        return tuple(read_result(each, classes) for each in value)
    if not (isinstance(value, dict) and "class" in value):
        return value
    try:
        kind = next(each for each in classes if each.__name__ == value["class"])
        return kind.model_validate_json(value["json"])
    except (StopIteration, ValueError) as error:
        raise GnssError(
            f"The service carried that out, but its answer, a {value['class']!s:.60}, cannot be "
            "read here. Use the service's version of gnssdrv, and its profile."
        ) from error


def write_error(error: GnssError) -> dict[str, Any]:
    kind = next(each for each in type(error).__mro__ if each.__module__ == errors.__name__)
    more = [error.reply, error.reason] if isinstance(error, CommandRejectedError) else []
    return {
        "kind": kind.__name__,
        "args": [str(error), *more],
        "report": write_result(error.report),
    }


def read_error(value: dict[str, Any], classes: Iterable[Any]) -> GnssError:
    kinds = {each.__name__: each for each in GnssError.__subclasses__()}
    error = kinds.get(value["kind"], GnssError)(*value["args"])
    error.report = read_result(value.get("report"), classes)
    return error
