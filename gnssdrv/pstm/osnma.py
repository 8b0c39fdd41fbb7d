"""Commands for OSNMA, Galileo's authentication of its navigation messages."""

from enum import auto
from typing import Annotated, ClassVar

from gnssdrv.protocol.codecs import Bool, Choice, HexBytes, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.kinds import FlashWrite, Query, RunTimeSetting
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Data, Ok, Reply


class MerkleSlot(OpenEnum):
    """One of the two places for a Merkle tree root."""

    CURRENT = auto()
    FUTURE = auto()


class MerkleHash(OpenEnum):
    """The hash function of a Merkle tree."""

    SHA_256 = auto()
    SHA_512 = auto()


SLOT = Choice.counting(MerkleSlot)
_HASH = Choice.counting(MerkleHash, 2)
_Slot = Annotated[MerkleSlot, SLOT, "The root in force, or the next one"]
_Level = Annotated[int, Int(0, 3), "Level of the node in the tree"]
_Digest = Annotated[bytes, HexBytes(32, 32), "The hash value"]


class _Change(FlashWrite):
    reply: ClassVar[Reply] = Ok(work_s=1)


class ClearOsnmaMemory(_Change):
    """Invalidate all that OSNMA keeps in non-volatile memory."""

    wire = "PSTMNMA,0"


class SetOsnma(RunTimeSetting):
    """Switch authentication on or off."""

    wire = "PSTMNMA,1"

    enabled: Annotated[bool, Bool(), "Authenticate Galileo's navigation data"]


class SetOsnmaSatellitesPerSubframe(RunTimeSetting):
    """Set OSNMA's NS parameter."""

    wire = "PSTMNMA,2"

    satellites: Annotated[int, Int(0, 999), "Satellites, and so hashes, for each subframe"]


class SetOsnmaSecurityLevel(RunTimeSetting):
    """Set OSNMA's target security level."""

    wire = "PSTMNMA,4"

    level: Annotated[int, Int(0, 99_999), "The level that accumulated tags must reach"]


class SetOsnmaMacSequence(RunTimeSetting):
    """Switch OSNMA's MACSEQ feature on or off."""

    wire = "PSTMNMA,5"

    enabled: Annotated[bool, Bool(), "Use the MAC sequence"]


class _KeyTaken(Message):
    wire = "PSTMNMAPKOK"

    slot: Annotated[MerkleSlot | None, SLOT, "The root that vouches for the key"] = None


class PublicKeyAck(Ack):
    """The module took a public key."""

    slot: MerkleSlot | None
    """The root that vouches for the key, if the firmware is set to check keys."""


class LoadOsnmaPublicKey(Command[PublicKeyAck]):
    """Store an ECDSA public key. If the firmware checks keys, load the Merkle tree first."""

    wire = "PSTMNMAPK"
    reply = Data(
        _KeyTaken,
        build=lambda _, got: PublicKeyAck(confirmed=True, raw=got[0].raw, slot=got[0].slot),
        work_s=1,
    )
    effect = Effect.FLASH
    repeatable = True

    message_id: Annotated[int, Int(0, 15), "The key's leaf in the Merkle tree (MID)"]
    key_id: Annotated[int, Int(0, 15), "The index to store it at (PKID)"]
    key: Annotated[bytes, HexBytes(33), "The public key"]


class _RootTaken(Message):
    wire = "PSTMNMASETMTROK"
    aliases = ("PSTMNMASETMTR",)

    slot: Annotated[MerkleSlot | None, SLOT, "Only meaningful if the firmware checks keys"] = None


class LoadMerkleRoot(_Change):
    """Store the root of the Merkle tree that vouches for the public keys."""

    wire = "PSTMNMASETMTR"
    # The reply may bear the command's own name, and only its length sets it apart from an echo.
    reply = Data(
        _RootTaken,
        match=lambda _, message: not any(message.extra),
        build=lambda _, got: Ack(confirmed=True, raw=got[0].raw),
        work_s=1,
    )

    slot: _Slot = MerkleSlot.CURRENT
    hash: Annotated[MerkleHash, _HASH, "The tree's hash function"] = MerkleHash.SHA_256
    root: _Digest


class MerkleRoot(Message):
    """A stored Merkle tree root."""

    wire = "PSTMNMAGETMTROK"

    slot: Annotated[MerkleSlot | None, SLOT, "The root in force, or the next one"]
    hash: Annotated[MerkleHash | None, _HASH, "The tree's hash function"]
    root: Annotated[bytes | None, HexBytes(), "The hash value"]


class GetMerkleRoot(Query[MerkleRoot]):
    """Read a Merkle tree root."""

    wire = "PSTMNMAGETMTR"
    reply = Data(MerkleRoot, match=lambda command, message: message.slot == command.slot)

    slot: _Slot


class ClearMerkleRoot(_Change):
    """Erase a Merkle tree root."""

    wire = "PSTMNMACLRMTR"

    slot: _Slot


class LoadMerkleNode(_Change):
    """Store one of the nodes between a public key and the Merkle tree root."""

    wire = "PSTMNMASETITN"

    level: _Level
    node: _Digest


class MerkleNode(Message):
    """A stored intermediate node of the Merkle tree."""

    wire = "PSTMNMAGETITNOK"

    level: Annotated[int | None, Int(), "Level of the node in the tree"]
    node: Annotated[bytes | None, HexBytes(), "The hash value"]


class GetMerkleNode(Query[MerkleNode]):
    """Read an intermediate node of the Merkle tree."""

    wire = "PSTMNMAGETITN"
    reply = Data(MerkleNode, match=lambda command, message: message.level == command.level)

    level: _Level


class ClearMerkleNode(_Change):
    """Erase an intermediate node of the Merkle tree."""

    wire = "PSTMNMACLRITN"

    level: _Level


class ClearOsnmaAlert(_Change):
    """Leave the state that an OSNMA alert message brought on."""

    wire = "PSTMNMACLRAM"


class ClearOsnmaRootKey(_Change):
    """Erase the stored root of the key chain. After a reset, OSNMA then does a warm start."""

    wire = "PSTMNMACLRKROOT"
