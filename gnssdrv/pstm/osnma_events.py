"""What OSNMA reports as it checks tags, key chains and public keys."""

from enum import auto
from typing import Annotated

from gnssdrv.protocol.codecs import Bool, Choice, Float, Int
from gnssdrv.protocol.enums import OpenEnum
from gnssdrv.protocol.groups import Rest
from gnssdrv.protocol.layout import Again
from gnssdrv.protocol.model import Message
from gnssdrv.pstm._bits import Lookup
from gnssdrv.pstm.osnma import SLOT, MerkleSlot


class OsnmaResult(OpenEnum):
    """How a check ended."""

    AUTHENTIC = auto()
    NOT_AUTHENTIC = auto()
    NO_PUBLIC_KEY = auto()
    NO_DATA = auto()
    MAC_PROCESSING_ERROR = auto()
    TOO_OLD = auto()
    SLOW_MAC_FILTERED = auto()
    ADKD_CHECK_FAILED = auto()
    FLEXIBLE_TAG_WITHOUT_MAC0 = auto()
    FLEXIBLE_TAG_MISSING = auto()
    MACSEQ_NOT_AUTHENTIC = auto()
    LOOKUP_ENTRY_MISSING = auto()
    MACSEQ_PROCESSING_ERROR = auto()


class OsnmaService(OpenEnum):
    """What Galileo says of the service."""

    TEST = auto()
    OPERATIONAL = auto()
    DO_NOT_USE = auto()


class OsnmaChainHash(OpenEnum):
    """The hash function of a key chain."""

    SHA_256 = auto()
    SHA3_256 = auto()


class OsnmaMacFunction(OpenEnum):
    """The function that makes the tags."""

    HMAC_SHA_256 = auto()
    CMAC_AES = auto()


class OsnmaKeyType(OpenEnum):
    """The signature algorithm of a public key."""

    ECDSA_P256 = auto()
    ECDSA_P521 = auto()


_VERDICTS = {0: OsnmaResult.AUTHENTIC, 1: OsnmaResult.NOT_AUTHENTIC}
_TAG_FAULTS = {
    -1: OsnmaResult.NO_DATA,
    -2: OsnmaResult.MAC_PROCESSING_ERROR,
    -3: OsnmaResult.TOO_OLD,
    -7: OsnmaResult.SLOW_MAC_FILTERED,
    -10: OsnmaResult.ADKD_CHECK_FAILED,
    -14: OsnmaResult.FLEXIBLE_TAG_WITHOUT_MAC0,
    -15: OsnmaResult.FLEXIBLE_TAG_MISSING,
    -17: OsnmaResult.MACSEQ_NOT_AUTHENTIC,
    -19: OsnmaResult.LOOKUP_ENTRY_MISSING,
    -20: OsnmaResult.MACSEQ_PROCESSING_ERROR,
}
_KEY_BITS = dict(enumerate((96, 104, 112, 120, 128, 160, 192, 224, 256)))
_TAG_BITS = dict(enumerate((20, 24, 28, 32, 40), 5))

_Tow = Annotated[float | None, Float(), "Galileo time of week of the check"]
_Week = Annotated[int | None, Int(), "Galileo week of the check"]
_Ticks = Annotated[int | None, Int(), "The module's clock counter at the check"]
_Dsm = Annotated[int | None, Int(), "Id of the digital signature message"]
_Service = Annotated[OsnmaService | None, Choice.counting(OsnmaService, 1), "State of the service"]
_Chain = Annotated[int | None, Int(), "Id of the key chain in force"]
_ChainStatus = Annotated[int | None, Int(), "Chain and public key status (CPKS), as broadcast"]
_Blocks = Annotated[int | None, Int(), "Blocks in the signature message"]


class OsnmaStatus(Message):
    """Whether OSNMA is running."""

    wire = "PSTMNMASTATUS"

    enabled: Annotated[bool | None, Bool(), "Authentication is on"]
    alert: Annotated[bool | None, Bool(), "An alert message is in force"]


class OsnmaTagCheck(Message):
    """The check of one tag, which vouches for some of one satellite's navigation data."""

    wire = "PSTMNMAMACV"

    result: Annotated[OsnmaResult | None, Choice(_VERDICTS | _TAG_FAULTS), "How the check ended"]
    security_level: Annotated[int | None, Int(), "Reached so far by accumulating tags"]
    tow_s: _Tow
    week: _Week
    cpu_ticks: _Ticks
    tag_cpu_ticks: Annotated[int | None, Int(), "The counter at the tag's last bit"]
    data_cpu_ticks: Annotated[int | None, Int(), "The counter at the data's last bit"]
    sender_prn: Annotated[int | None, Int(), "The Galileo satellite that sent the tag"]
    prn: Annotated[int | None, Int(), "The satellite that it vouches for; 255 for the sender"]
    adkd_or_macseq: Annotated[int | None, Int(), "The MAC sequence if `position` is 1, else ADKD"]
    cut_off_point: Annotated[int | None, Int(), "The tag's COP field"]
    position: Annotated[int | None, Int(), "The tag's place in its MACK message"]
    tag: Annotated[int | None, Int(), "The tag, or its information field"]
    service: _Service
    chain_id: _Chain
    chain_status: _ChainStatus
    subframe_tow_s: Annotated[int | None, Int(), "Galileo time of week of the tag's subframe"]
    subframe_week: Annotated[int | None, Int(), "Galileo week of the tag's subframe"]


class OsnmaRootKeyCheck(Message):
    """The check of a key chain's root against a public key."""

    wire = "PSTMNMADSMV"

    result: Annotated[
        OsnmaResult | None,
        Choice(_VERDICTS | {2: OsnmaResult.NO_PUBLIC_KEY}),
        "How the check ended",
    ]
    tow_s: _Tow
    week: _Week
    cpu_ticks: _Ticks
    dsm_id: _Dsm
    service: _Service
    chain_id: _Chain
    chain_status: _ChainStatus
    blocks: _Blocks
    key_id: Annotated[int | None, Int(), "The public key that checked the signature"]
    root_chain_id: Annotated[int | None, Int(), "The chain that the root belongs to"]
    reserved_1: Annotated[int | None, Int(), "No meaning is published"]
    hash: Annotated[
        OsnmaChainHash | None,
        Choice({0: OsnmaChainHash.SHA_256, 2: OsnmaChainHash.SHA3_256}),
        "The chain's hash function",
    ]
    mac_function: Annotated[
        OsnmaMacFunction | None, Choice.counting(OsnmaMacFunction), "What makes the tags"
    ]
    key_size_code: Annotated[int | None, Int(), "The KS field, as broadcast"]
    key_bits: Annotated[int | None, Again(Lookup(_KEY_BITS)), "Length of the chain's keys"]
    tag_size_code: Annotated[int | None, Int(), "The TS field, as broadcast"]
    tag_bits: Annotated[int | None, Again(Lookup(_TAG_BITS)), "Length of the tags"]
    lookup_entry: Annotated[int | None, Int(), "Entry of the MAC look-up table"]
    reserved_2: Annotated[int | None, Int(), "No meaning is published"]
    root_week: Annotated[int | None, Int(), "Galileo week of the root"]
    root_tow_h: Annotated[int | None, Int(), "Its time of week, in hours"]


class OsnmaPublicKeyCheck(Message):
    """The check of a broadcast public key against the Merkle tree."""

    wire = "PSTMNMAPKRV"

    result: Annotated[OsnmaResult | None, Choice(_VERDICTS), "How the check ended"]
    slot: Annotated[MerkleSlot | None, SLOT, "The root that vouches for it, if any"]
    tow_s: _Tow
    week: _Week
    cpu_ticks: _Ticks
    dsm_id: _Dsm
    service: _Service
    chain_id: _Chain
    chain_status: _ChainStatus
    blocks: _Blocks
    message_id: Annotated[int | None, Int(), "The key's leaf in the Merkle tree"]
    key_type: Annotated[
        OsnmaKeyType | None,
        Choice({1: OsnmaKeyType.ECDSA_P256, 3: OsnmaKeyType.ECDSA_P521}),
        "The new key's algorithm",
    ]
    key_id: Annotated[int | None, Int(), "The new key's id"]


class OsnmaAlert(Message):
    """An alert that Galileo has broadcast."""

    wire = "PSTMNMAAM"

    cpu_ticks: Annotated[int | None, Int(), "The module's clock counter"]
    dsm_id: _Dsm
    authenticated: Annotated[bool | None, Bool(), "The alert itself is authentic"]
    text: Annotated[str | None, Rest(), "The alert message"]
