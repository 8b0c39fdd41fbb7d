"""What the sentences of each command language mean to the code that all modules share."""

import operator
import re
from collections.abc import Mapping
from typing import NamedTuple


class Traits(NamedTuple):
    """Sentences are given by address, since some are in no manual, and so have no class."""

    boot_proof: frozenset[str] = frozenset()
    """The manual says that these come once after each boot."""
    versions: frozenset[str] = frozenset()
    """Lines that tell the firmware at a boot, and perhaps at other times too."""
    aiding_requests: frozenset[str] = frozenset()
    """These come at a boot, and whenever the engine has started afresh."""
    tick_counters: frozenset[str] = frozenset()
    """Their `cpu_time` starts over at a boot."""
    reboots: frozenset[str] = frozenset()
    """Commands that end in a boot."""
    engine_restarts: frozenset[str] = frozenset()
    """Commands after which the module may act as after a boot, with its settings intact."""
    clock_setters: frozenset[str] = frozenset()
    echoed: frozenset[str] = frozenset()
    """The first four letters of the commands that it sends back, unless its echo is off."""
    unheard_when_idle: frozenset[str] = frozenset()
    """Those letters, for commands that it may hear only while it sends, and just after."""
    delays_s: Mapping[str, Mapping[str, float]] = {}
    """After a command, how long others have to wait."""
    refusals: Mapping[str, tuple[str, ...]] = {}
    """By those letters, how an unlisted command's refusals begin. `{}` is its address."""
    sizes: Mapping[str, int] = {}
    """About how many bytes a sentence has, or all those of its name in a second."""
    at_own_rate: frozenset[str] = frozenset()
    """These come once a second, whatever the fix rate."""
    per_satellite: frozenset[str] = frozenset()
    pulse_reports: frozenset[str] = frozenset()
    traim_reports: frozenset[str] = frozenset()
    leap_count_at: Mapping[str, int] = {}
    """The field with GPS's leap seconds. The next one is 0 if they are not known."""

    @property
    def boot_lines(self) -> frozenset[str]:
        return self.boot_proof | self.versions | self.aiding_requests

    @property
    def restarts(self) -> frozenset[str]:
        return self.reboots | self.engine_restarts | self.clock_setters


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


TESEO = Traits(
    versions=_set("PSTMVER"),
    tick_counters=_set("PSTMTG"),
    reboots=_set("PSTMSRR PSTMFORCESTANDBY"),
    engine_restarts=_set("PSTMHOT PSTMWARM PSTMCOLD PSTMGPSRESTART PSTMGPSRESET"),
    clock_setters=_set("PSTMINITTIME PSTMINITGPS"),
    echoed=_set("PSTM"),
    sizes={"PSTMANTENNASTATUS": 31, "PSTMCPU": 26, "PSTMSBAS": 32, "PSTMODO": 37, "PSTMTG": 148}
    | {"PSTMPPSDATA": 125, "PSTMTS": 168, "PSTMDRSENMSG": 4000},  # The last: two sensors at 50 Hz.
    at_own_rate=_set("PSTMDRSENMSG PSTMPPSDATA"),
    per_satellite=_set("PSTMTS"),
    pulse_reports=_set("PSTMPPSDATA"),
    traim_reports=_set("PSTMTRAIMSTATUS"),
    leap_count_at={"PSTMUTC": 4},
)
PAIR = Traits(
    boot_proof=_set("PQTMVER"),
    aiding_requests=_set("PAIR010"),
    reboots=_set("PAIR650"),
    engine_restarts=_set("PAIR002 PAIR004 PAIR005 PAIR006 PAIR007 PAIR050 PAIR066"),
    unheard_when_idle=_set("PAIR PQTM"),
    delays_s={"PAIR003": {"PAIR002": 2.0}},  # From the specification of a sibling, the LC76G.
    refusals={"PQTM": ("{},ERROR", "PAIR001,000,4")},
    sizes={"PQTMANTENNASTATUS": 29, "PAIRSPF": 15},
    at_own_rate=_set("PAIRSPF"),
)
ANY = Traits._make(map(operator.or_, TESEO, PAIR))
"""For a module of unknown make, which may be of either."""

SETS_PORT = re.compile(r"(PSTMCFGPORT|PAIR0*864)(,|$)")
SETS_PARAMETER = re.compile(r"PSTMSETPAR,\+?0*\d?(\d{3})(?!\d)[^,]*,?([^,]*)")
"""A Teseo III's parameter, after a digit that selects the block. A Teseo VI's pages end at 63."""
