"""What a client may ask of the control socket: one JSON object a line, with `id` and `call`.

No request names a file for the service to open. The values are checked by the receiver's own
methods, as those of any other caller are.
"""

import inspect
import json
from typing import Any, NamedTuple

from gnssdrv.errors import InputError
from gnssdrv.procedures.table import JOBS
from gnssdrv.receiver import Receiver

VERSION = 1
MAX_REQUEST = 1 << 20
MAX_CALLS = 64
"""How many of one client's calls may be under way."""

Kinds = dict[str, tuple[type, ...]]
_ANY, _TEXT, _NONE = (object,), (str,), type(None)
# The arguments of jobs that travel in another form. No file is opened on a client's word.
_ON_THE_WIRE: dict[str, Kinds] = {
    "self": {},
    "progress": {},
    "path": {"name": _TEXT, "content": (str, _NONE), "changed": (float, int)},
    "config": {"config": (dict,)},
    "already_saved": {"already_saved": (dict, _NONE)},
}


def _arguments_of(job: str) -> Kinds:
    names = inspect.signature(getattr(Receiver, job)).parameters
    return dict(each for name in names for each in _ON_THE_WIRE.get(name, {name: _ANY}).items())


_ARGUMENTS: dict[str, Kinds] = {
    # These have no answer. `cancel` has the id of the call that it ends.
    "cancel": {},
    "alive": {},
    # The service's own.
    "goodbye": {},
    "status": {},
    "turn": {},
    # Methods of the receiver.
    "execute": {"text": _TEXT, "timeout": _ANY},
    "send_raw": {"text": _TEXT},
    "send_corrections": {"data": (bytes,), "raw": _ANY},
    **{name: _arguments_of(name) for name, job in JOBS.items() if not job.in_client},
}


class Call(NamedTuple):
    id: int
    name: str
    arguments: dict[str, Any]
    in_turn: bool
    """The client believes that it has the module to itself."""


def write_request(id: int, name: str, arguments: dict[str, Any], *, in_turn: bool = False) -> bytes:
    request = {"id": id, "call": name, **arguments, **({"in_turn": True} if in_turn else {})}
    try:
        line = json.dumps(request, default=_plain).encode() + b"\n"
    except (TypeError, ValueError, RecursionError):
        raise InputError(
            f"{name} cannot take {arguments!r:.200}. Give plain numbers and text."
        ) from None
    if len(line) > MAX_REQUEST:
        raise InputError(f"This {name} takes {len(line)} bytes, and {MAX_REQUEST} fit a request.")
    return line


def read_request(line: bytes) -> Call:
    """Raises `InputError` for anything but a known call with exactly its arguments."""
    try:
        request = json.loads(line, object_hook=_with_bytes)
    except (ValueError, TypeError, RecursionError):
        request = None
    if not isinstance(request, dict) or type(id := request.pop("id", None)) is not int:
        raise InputError(
            "A request is one line with a JSON object that has a number as its id. To send a "
            "command, use `gnssdrv send unix://SOCKET`."
        )
    name, in_turn = request.pop("call", None), bool(request.pop("in_turn", False))
    if not isinstance(name, str) or (wanted := _ARGUMENTS.get(name)) is None:
        raise InputError(f"There is no call {name!a:.40}. Use the service's version of gnssdrv.")
    if request.keys() != wanted.keys():
        raise InputError(f"The arguments of {name} are: {', '.join(wanted) or 'none'}.")
    for key, kinds in wanted.items():
        if not isinstance(request[key], kinds):
            raise InputError(f"The argument {key} of {name} has to be a {kinds[0].__name__}.")
    return Call(id, name, request, in_turn)


def _plain(value: Any) -> object:
    return {"$hex": value.hex()} if isinstance(value, bytes | bytearray) else float(value)


def _with_bytes(table: dict[str, Any]) -> object:
    return bytes.fromhex(table["$hex"]) if table.keys() == {"$hex"} else table
