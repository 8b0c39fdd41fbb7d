"""What sets the simulated Teseo III modules apart, beyond the commands in their profiles."""

from dataclasses import dataclass, field

from gnssdrv.protocol.enums import Constellation as C

LIST_BITS = {
    "GNS": 0,
    "GGA": 1,
    "GSA": 2,
    "GST": 3,
    "VTG": 4,
    "RMC": 6,
    "PSTMTG": 8,
    "PSTMTS": 9,
    "PSTMSBAS": 17,
    "GSV": 19,
    "GLL": 20,
    "PSTMPPSDATA": 21,
    "PSTMCPU": 23,
    "ZDA": 24,
    "PSTMNOTCHSTATUS": 30,
    "PSTMUTC": 34,
    "PSTMANTENNASTATUS": 36,
    "DTM": 39,
    "GBS": 45,
    "PSTMODO": 50,
    "PSTMGEOFENCESTATUS": 51,
    "RLM": 63,
}


@dataclass(frozen=True)
class Model:
    firmware: str
    constellations: frozenset[C]
    reserved_bits: int = 0x7EC20000
    """Of the message list's high word."""
    has_high_rate_list: bool = False
    """List 0 goes out once a second, and only list 1 with every fix."""
    needs_fast_clock: bool = False
    has_tow_time: bool = True
    pps_data_tail: str = ",0"
    skylab_replies: bool = False
    reply_names: dict[str, str] = field(default_factory=dict)


PLAIN = Model("TESEO3SIM", frozenset({C.GPS, C.SBAS}))
"""For a module that has no entry below."""
MODELS = {
    "l26-t": Model(
        "L26TNR01A03V03", frozenset({C.GPS, C.GLONASS, C.GALILEO, C.SBAS}), reserved_bits=0x7EC22000
    ),
    # No manual prints a version of the L26-P.
    "l26-p": Model("L26PNR01A03V03", frozenset({C.GPS, C.BEIDOU, C.SBAS})),
    "l89": Model(
        "L89NR01A06V01",
        frozenset({C.GPS, C.GALILEO, C.NAVIC, C.SBAS}),
        has_high_rate_list=True,
        needs_fast_clock=True,
        has_tow_time=False,
        pps_data_tail="",
    ),
    # Its manual names no default constellations.
    "skg121": Model(
        "",
        frozenset({C.GPS, C.GALILEO, C.NAVIC}),
        skylab_replies=True,
        reply_names={"PSTMINITGPS": "PSTMINITTIME"},
    ),
}
