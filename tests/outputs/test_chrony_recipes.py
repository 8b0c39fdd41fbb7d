"""The lines that are shipped and documented, given to the real chronyd. -x leaves the clock alone.

A socket stands in for the NTP server, and another for the kernel's pulse.
"""

import asyncio
import contextlib
import re
import socket
import struct
import tempfile
import time
from pathlib import Path

from tests.support import ROOT, program
from tests.support.gateway import output_of, started

SHIPPED = (ROOT / "examples/gateway/chrony.conf").read_text().splitlines()[-1]
DOCUMENTED = re.findall(r"^refclock .*", (ROOT / "docs/chrony.md").read_text(), re.M)
GOOD = "refclock SOCK /good refid GOOD poll 2 delay 0.01"


@contextlib.asynccontextmanager
async def chronyd(lines, late_s):
    """`late_s` has the delay of each source that sends. Gives a function that reads the states."""
    with tempfile.TemporaryDirectory() as folder:  # Its mode is 0700, which chronyd asks for.
        text = "\n".join(lines).replace("poll 2", "poll -2 filter 1")
        text = re.sub(r"refclock \w+ \S+ refid (\w+)", rf"refclock SOCK {folder}/\1 refid \1", text)
        (config := Path(folder, "chrony.conf")).write_text(
            f"{text}\nport 0\ncmdport 0\nbindcmdaddress {folder}/cmd\npidfile {folder}/pid\n"
        )

        async def states():
            """Once every source that sends has filled its register, or has had the time to."""
            chronyc = program("chronyc"), "-c", "-n", "-h", f"{folder}/cmd", "sources"
            while True:
                await asyncio.sleep(0.5)
                with contextlib.suppress(AssertionError):  # It may not be listening yet.
                    rows = [row.split(",") for row in (await output_of(*chronyc)).split()]
                    if all(int(row[5], 8).bit_count() >= 6 for row in rows if row[2] in late_s):
                        return {row[2]: row[1] for row in rows}

        async with started(program("chronyd"), "-x", "-d", "-u", "root", "-f", config):
            sending = asyncio.create_task(send(folder, late_s))
            try:
                async with asyncio.timeout(40):
                    yield states
            finally:
                sending.cancel()


async def send(folder, late_s):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        while True:
            for name, delay_s in late_s.items():
                seconds, micro = divmod(time.time_ns() // 1000, 1_000_000)
                fields = seconds, micro, -delay_s, name == "PPS", 0, 0, 0x534F434B
                with contextlib.suppress(OSError):
                    sender.sendto(struct.pack("=qqdiiii", *fields), f"{folder}/{name}")
            await asyncio.sleep(0.1)


async def settled(lines, **late_s):
    async with chronyd(lines, late_s) as states:
        return await states()


async def test_the_shipped_line_leaves_a_good_source_selected_at_any_module_delay():
    assert DOCUMENTED[0] == SHIPPED
    narrow = SHIPPED.replace("delay 2.0", "delay 0.2")
    *beside, alone, too_narrow = await asyncio.gather(
        *(settled([SHIPPED, GOOD], GNSS=delay_s, GOOD=0) for delay_s in (0, 0.3, 0.7, 1)),
        settled([SHIPPED, GOOD], GNSS=0.3),
        settled([narrow, GOOD], GNSS=0.3, GOOD=0),
    )
    assert beside == [{"GNSS": "-", "GOOD": "*"}] * 4
    assert alone["GNSS"] == "*"
    assert too_narrow == {"GNSS": "x", "GOOD": "x"}


async def test_the_pps_recipe_uses_the_pulse_and_does_without_it():
    sending = {"GNSS": 0.12, "PPS": 0}
    async with chronyd(DOCUMENTED[1:], sending) as states:
        without, with_pulse = await asyncio.gather(settled(DOCUMENTED[1:], GNSS=0.12), states())
        assert (without["GNSS"], with_pulse["PPS"]) == ("*", "*")
        del sending["PPS"]
        while (await states())["GNSS"] != "*":
            pass
