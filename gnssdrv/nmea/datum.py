"""The datum that positions refer to."""

from typing import Annotated, Any

from gnssdrv.nmea.base import Directed, Standard
from gnssdrv.protocol.codecs import Codec, Float, Text

# ST numbers the local datums from 0 in this order.
_ST_DATUMS = """
ADI-M ADI-E ADI-F ADI-A ADI-C ADI-D ADI-B AFG ARF-M ARF-A ARF-H ARF-B ARF-C ARF-D ARF-E ARF-F
ARF-G ARS-M ARS-A ARS-B PHA BID CAP CGE DAL LEH LIB MAS MER MIN-A MIN-B MPO NSD OEG PTB PTN SCK
SRL VOR AIN-A AIN-B BAT HKD HTN IND-B IND-I INF-A ING-A ING-B INH-A INH-A1 IDN KAN KEA KGS NAH-A
NAH-B NAH-C FAH QAT SOA TIL TOY-M TOY-A TOY-C TOY-B TOY-B1 AUA AUG EST EUR-M EUR-A EUR-E EUR-F
EUR-G EUR-K EUR-B EUR-H EUR-I EUR-J EUR-L EUR-C EUR-D EUR-T EUS HJO IRL OGB-M OGB-A OGB-B OGB-C
OGB-D MOD SPK-A SPK-B SPK-C SPK-D SPK-E SPK-F SPK-G CCD CAC NAS-C NAS-B NAS-A NAS-D NAS-V NAS-W
NAS-Q NAS-R NAS-E NAS-F NAS-G NAS-H NAS-I NAS-J NAS-O NAS-P NAS-N NAS-T NAS-U NAS-L NAR-A NAR-E
NAR-B NAR-C NAR-H NAR-D BOO CAI CHU COA PRP-M PRP-A PRP-B PRP-C PRP-D PRP-E PRP-F PRP-G PRP-H
HIT SAN-M SAN-A SAN-B SAN-C SAN-D SAN-E SAN-F SAN-J SAN-G SAN-H SAN-I SAN-K SAN-L SIR ZAN AIA
ASC SHB BER DID FOT GRA ISG LCF ASM NAP FLO PLN POS PUR QUO SAO SAP SGM TDC ANO GAA IST KEG MIK
REU AMA ATF TRN ASQ IBE CAO CHI GIZ EAS GEO GUA DOB JOH KUS LUZ-A LUZ-B MID_A MID_B OHA-M OHA-A
OHA-B OHA-C OHA-D OHI-M OHI-A OHI-B OHI-C OHI-D PIT SAE MVS ENW WAK BUR CAZ EUR-S GSE HEN HER
IND_P PUK TAN VOI YAC PZ90_2
"""


class StDatumCode(Codec):
    """ST's number of a local datum, as that datum's code."""

    def __init__(self) -> None:
        codes = dict(enumerate(_ST_DATUMS.split())) | {254: "PZ90_11"}
        self.read = lambda text: codes.get(int(text)) if text.isdigit() else None

    def describe(self) -> str:
        return "ADI-M (0) to PZ90_2 (227), PZ90_11 (254)"


class DTM(Standard):
    """The datum of the positions, and its offset from the reference datum."""

    wire = "--DTM"

    datum: Annotated[str | None, Text(), "The local datum, as `W84`"]
    subdivision: Annotated[str | None, Text(), "The local datum's subdivision, as printed"] = None
    datum_code: Annotated[
        str | None, "The datum and region that `subdivision` stands for, as `EUR-M`"
    ] = None
    latitude_offset_arcmin: Annotated[float | None, Directed("N", "S"), "Northwards"] = None
    longitude_offset_arcmin: Annotated[float | None, Directed("E", "W"), "Eastwards"] = None
    altitude_offset_m: Annotated[float | None, Float(), "Upwards"] = None
    reference_datum: Annotated[str | None, Text(), "The datum that the offsets start from"] = None

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        if values["datum"] == "W84":  # a filler of 000 after it must not read as ADI-M
            values["datum_code"] = None
