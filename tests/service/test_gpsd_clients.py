"""gpsprof, gps3 and gpsd-py3, each as its own process, against the service."""

import asyncio
import re
import sys

from tests.service.test_real_programs import gateway, is_there
from tests.support import program
from tests.support.cli import COMMAND
from tests.support.gateway import held_port, logged, output_of, started
from tests.support.pty import Pty
from tests.support.service import write_file

GPS3 = """
import sys, time
from gps3.agps3threaded import AGPS3mechanism
client = AGPS3mechanism()
client.stream_data(host="127.0.0.1", port=int(sys.argv[1]))
client.run_thread()
seen = client.data_stream
while "n/a" in (seen.climb, seen.satellites):
    time.sleep(0.1)
print(seen.lat, seen.lon, seen.epx, sum(each["used"] for each in seen.satellites))
"""
GPSD_PY3 = """
import sys, time, gpsd
gpsd.connect(host="127.0.0.1", port=int(sys.argv[1]))
while (fix := gpsd.get_current()).mode != int(sys.argv[2]):
    time.sleep(0.1)
print(fix.lat, fix.lon, fix.error.get("x", 0), fix.sats_valid)
"""


async def test_at_1_hz_each_gets_the_position_and_the_satellites():
    with held_port() as port:
        async with gateway(speed=1) as service:
            await service.start(f"[gpsd]\nlisten = {port}")
            plot, *polled = await asyncio.gather(
                output_of("/usr/bin/python3", program("gpsprof"), "-n", 3, f"127.0.0.1:{port}"),
                output_of(sys.executable, "-c", GPS3, port),
                output_of(sys.executable, "-c", GPSD_PY3, port, 3),
            )
    for *position, error_m, used in map(str.split, polled):
        assert is_there(*position) and 1 < float(error_m) < 30 and int(used) >= 4
    assert "8N1, cycle 1s" in plot
    assert is_there(*(re.search(rf"from ([\d.]+){side}", plot)[1] for side in "NE"))


async def test_gpsd_py3_polls_a_silent_module(tmp_path):
    with Pty() as pty, held_port() as port:
        file = write_file(tmp_path, f"[gpsd]\nlisten = {port}", 'profile = "nmea"')
        (tmp_path / "gnss").symlink_to(pty.path)
        async with started(*COMMAND, "run", file) as process:
            await logged(process, "Opened")
            polled = await output_of(sys.executable, "-c", GPSD_PY3, port, 1)
    assert polled.split() == ["0.0", "0.0", "0", "0"]
