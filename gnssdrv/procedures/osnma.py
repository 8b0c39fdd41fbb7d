"""Loads the trust anchors of OSNMA, and switches it on."""

from collections.abc import Sequence
from typing import Any

from gnssdrv import pstm
from gnssdrv.errors import CommandRejectedError, GnssError, InvalidCommandError
from gnssdrv.procedures.basics import require
from gnssdrv.procedures.intact import execute_intact
from gnssdrv.procedures.jobs import with_state
from gnssdrv.protocol.model import Command
from gnssdrv.session.for_jobs import JobSession

_LEVELS = 4


async def enable_osnma(
    session: JobSession,
    *,
    public_key: bytes | str,
    key_id: int,
    message_id: int,
    merkle_root: bytes | str,
    merkle_nodes: Sequence[bytes | str],
    merkle_hash: Any,
) -> None:
    await require(session, "authenticate with OSNMA", lambda p: p.supports(pstm.SetOsnma))
    if not isinstance(merkle_nodes, list | tuple) or len(merkle_nodes) not in (0, _LEVELS):
        raise InvalidCommandError("merkle_nodes is a list of four nodes, levels 0 to 3, or empty.")
    # Firmware that checks keys does so against the tree, so the tree goes first.
    root = _binary("merkle_root", merkle_root)
    steps: dict[str, Command[Any]] = {
        "the Merkle root": pstm.LoadMerkleRoot(root=root, hash=merkle_hash)
    }
    for level, node in enumerate(merkle_nodes):
        data = _binary(f"merkle_nodes[{level}]", node)
        steps[f"node {level}"] = pstm.LoadMerkleNode(level=level, node=data)
    steps["the public key"] = pstm.LoadOsnmaPublicKey(
        message_id=message_id, key_id=key_id, key=_binary("public_key", public_key)
    )
    steps["the switch"] = pstm.SetOsnma(enabled=True)
    for command in steps.values():
        session.profile.dialect.prepare(command)
    async with session.job_lock("engine"):
        for done, (name, command) in enumerate(steps.items()):
            try:
                await execute_intact(session, command)
            except GnssError as error:
                stored = ", ".join(list(steps)[:done]) or "nothing"
                refused = isinstance(error, CommandRejectedError)
                doubt = "" if refused else f", and the module may or may not have taken {name}"
                state = f"OSNMA is not known to be on{doubt}. Stored before that: {stored}."
                raise with_state(error, state) from error


def _binary(name: str, value: bytes | str) -> bytes:
    if isinstance(value, str):
        try:
            return bytes.fromhex(value.strip().lower().removeprefix("0x").replace(":", " "))
        except ValueError:
            pass
    # Text that was read as bytes would otherwise go out as a key twice as long.
    elif isinstance(value, bytes | bytearray) and not _is_text(value):
        return bytes(value)
    raise InvalidCommandError(
        f"{name} is {value!r:.40}; give the raw bytes, or their hexadecimal digits as a str. A PEM "
        "or XML file will not do as it is."
    )


def _is_text(value: bytes | bytearray) -> bool:
    return len(value) >= 64 and value.isascii() and b"".join(value.split()).decode().isprintable()
