"""Constellations on a Teseo VI that is scripted from its manual."""

import pytest

from gnssdrv import CommandRejectedError, CommandTimeoutError
from tests.support.configuring import noted, scripted, written
from tests.support.virtual import virtual_time

FIVE = ["gps", "glonass", "galileo", "beidou", "qzss"]


def module(tracked, options, used, takes=None):
    def answer(body):
        address, *fields = body.split(",")
        if address == "PSTMSETCONSTMASK":
            return [f"PSTMSETCONSTMASKOK,{takes or fields[0]}"]
        line = int(fields[2])
        word = {4: tracked, 5: options, 6: used}[line]
        return [
            "PSTMGETPARERROR" if word is None else f"PSTMGETPAR,1,P21,L{line:02},F00,0x{word:08x}"
        ]

    return answer


@pytest.mark.parametrize(
    ("words", "systems", "fields", "note"),
    [
        ((0x800A9F, 5, 0x800A9F), FIVE, "8391327,5", None),
        # Bits 0, 9 and 11 are the bands of GPS, and bit 4 is SBAS.
        ((0x800A9F, 5, 0x800A9F), ["gps"], "2577,5,2577", None),
        ((0x800A9F, 5, 0x8F), FIVE, "8391327,5,143", None),
        ((0x800A9F, 5, 0x80008F), FIVE, "8391327,5", "all that are tracked are used"),
        ((0x800A9F, 5, None), FIVE, "8391327,5", "all that are tracked are used"),
        ((0x800A9F, None, 0x800A9F), FIVE, "8391327,0", "options could not be read"),
        ((0x8F, 5, 0x8F), ["gps", "galileo"], "9,5", None),
        ((0x101, 0, 0x101), ["beidou", "galileo"], "264,0,264", None),
        ((None, None, None), ["gps", "galileo"], "9,0", "no other band"),
    ],
)
@virtual_time
async def test_only_the_constellations_change(words, systems, fields, note):
    async with scripted("teseo-vi", module(*words)) as (link, gnss):
        report = await gnss.configure({"constellations": systems})
        assert written(link) == [f"PSTMSETCONSTMASK,{fields}"]
        assert noted(report, note) if note else not report.notes


@virtual_time
async def test_a_reply_with_other_constellations_is_a_failure():
    async with scripted("teseo-vi", module(9, 0, 9, takes=1)) as (_, gnss):
        with pytest.raises(CommandRejectedError, match=r"9,0.*tracks gps_l1ca\.") as caught:
            await gnss.configure({"constellations": ["gps", "galileo"]})
        assert caught.value.report["constellations"] == "not_applied"


@virtual_time
async def test_a_reply_with_fewer_bands_is_noted():
    async with scripted("teseo-vi", module(0x801, 0, 0x801, takes=1)) as (_, gnss):
        assert noted(await gnss.configure({"constellations": ["gps"]}), "other bands")


@virtual_time
async def test_bands_that_came_damaged_are_not_dropped():
    def answer(body):
        if body == "PSTMGETPAR,1,21,4,0":
            return [b"$PSTMGETPAR,1,P21,L04,F00,0x00800\r\n"]
        return module(0x800A9F, 5, 0x800A9F)(body)

    async with scripted("teseo-vi", answer, sends=["GPGGA,,,,,,0,00,99.0,,M,,M,,"]) as (link, gnss):
        with pytest.raises(CommandTimeoutError, match="also sets the bands"):
            await gnss.configure({"constellations": FIVE})
        assert written(link) == []
