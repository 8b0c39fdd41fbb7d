"""Small streams of standard sentences, by default at 48.5 N, 11.25 E on 15 March 2024."""

import io
from datetime import datetime

import gnssdrv
from tests.support import line


def gga(at, quality=1, altitude=500.0, north="4830.000", talker="GP"):
    return f"{talker}GGA,{at},{north},N,01115.000,E,{quality},08,0.9,{altitude},M,47.0,M,,"


def rmc(at, date="150324", status="A", mode="A", north="4830.000", talker="GP"):
    return f"{talker}RMC,{at},{status},{north},N,01115.000,E,36.0,90.0,{date},,,{mode}"


def gns(at, modes="AA"):
    return f"GNGNS,{at},4830.000,N,01115.000,E,{modes},14,0.7,500.0,47.0,,"


def gll(at, status="A"):
    return f"GPGLL,4830.000,N,01115.000,E,{at},{status}"


def zda(at, date="15,03,2024"):
    return f"GPZDA,{at},{date},00,00"


def gst(at, error=1.5):
    return f"GPGST,{at},9.0,3.0,2.0,45.0,{error},2.5,3.5"


def vtg(knots=18.0):
    return f"GPVTG,45.0,T,,M,{knots},N,,K,A"


def gsa(*numbers, talker="GP", system=None, mode=3):
    slots = ",".join([*map(str, numbers), *[""] * (12 - len(numbers))])
    return f"{talker}GSA,A,{mode},{slots},1.8,1.0,1.5" + (f",{system}" if system else "")


def gsv(*numbers, talker="GP", signal=None, part=1, parts=1, cn0=40):
    groups = "".join(f",{number:02},45,120,{cn0}" for number in numbers)
    return f"{talker}GSV,{parts},{part},{len(numbers):02}{groups}" + (f",{signal}" * bool(signal))


def stream(*bodies):
    return b"".join(map(line, bodies))


def fixes(*bodies, **options):
    return list(gnssdrv.fixes_from_file(io.BytesIO(stream(*bodies)), **options))


def utc(text):
    """`12:00:00` is on the default day."""
    return datetime.fromisoformat(f"{text}Z" if "-" in text else f"2024-03-15 {text}Z")


def times(found):
    return [fix.time for fix in found]
