"""`gnssdrv run` as a process of its own, with a peer for each part. It needs mosquitto."""

import asyncio
import contextlib
import itertools
import os
import re
import socket
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from gnssdrv.sim import Simulator, serve_pty
from tests.benchmarks import CAPTURES, Result
from tests.support import line
from tests.support.cli import COMMAND
from tests.support.gateway import NOON, client, epoch, held_port, http, logged, mosquitto, started
from tests.support.pty import Pty
from tests.support.service import write_file

WARM_UP_S = 15
SECONDS = 60
EPOCHS = 1_000_000
BATCH = 50
"""Fewer epochs than the gpsd server queues, so that each is decoded, reported and recorded."""
SCRAPE_EVERY_S = 15
SKY_EVERY = 10
SKY = line("GPGSA,A,3,05,07,,,,,,,,,,,2.0,0.9,1.7") + line("GPGSV,1,1,02,05,40,120,38,07,30,200,35")
TABLES = """
[control]
socket = "control.sock"
[nmea]
listen = {nmea}
[gpsd]
listen = {gpsd}
[metrics]
listen = {metrics}
[chrony]
socket = "chrony.sock"
[mqtt]
host = "127.0.0.1"
port = {mqtt}
[ntrip]
url = "ntrip://127.0.0.1:{caster}/BASE"
[record]
folder = "recordings"
keep = 2
[assistance]
file = "orbits.txt"
"""


async def cast(reader, writer):
    """A real base station's stream, at 500 bytes a second."""
    stream = (CAPTURES.parent / "rtcm" / "rtcm3.bndm.log").read_bytes()
    with contextlib.closing(writer), contextlib.suppress(ConnectionError, asyncio.CancelledError):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(b"ICY 200 OK\r\n")
        for start in itertools.cycle(range(0, len(stream), 500)):
            writer.write(stream[start : start + 500])
            await writer.drain()
            await asyncio.sleep(1)


async def discard(read):
    while await read():
        pass


class Gateway:
    @contextlib.asynccontextmanager
    async def running(self, folder, profile, config=""):
        async with contextlib.AsyncExitStack() as stack:
            enter = stack.enter_async_context
            names = "nmea", "gpsd", "metrics", "mqtt"
            self.ports = ports = {name: stack.enter_context(held_port()) for name in names}
            caster = await enter(await asyncio.start_server(cast, "127.0.0.1", 0))
            await enter(mosquitto(folder, ports["mqtt"]))
            chronyd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            chronyd.bind(str(folder / "chrony.sock"))
            chronyd.setblocking(False)
            tables = TABLES.format(caster=caster.sockets[0].getsockname()[1], **ports) + config
            file = write_file(folder, tables, f'profile = "{profile}"')
            self.process = await enter(started(*COMMAND, "run", file))
            await logged(self.process, "Opened")
            lines, _ = await enter(client(("127.0.0.1", ports["nmea"])))
            reports, watcher = await enter(client(("127.0.0.1", ports["gpsd"])))
            watcher.write(b'?WATCH={"json":true}')
            self.reports, self._reported = 0, asyncio.Event()
            reads = [lambda: lines.read(1 << 16), lambda: self._count_reports(reports)]
            reads += [self.process.stderr.readline, self.scrape_later]
            reads.append(lambda: asyncio.get_running_loop().sock_recv(chronyd, 100))
            tasks = await enter(asyncio.TaskGroup())
            for read in reads:
                stack.callback(tasks.create_task(discard(read)).cancel)
            yield self

    async def _count_reports(self, reader):
        data = await reader.read(1 << 16)
        self.reports += data.count(b"\n")
        self._reported.set()
        return data

    async def caught_up(self, epochs):
        """gpsd's client gets two reports an epoch. The last epoch may still be open."""
        async with asyncio.timeout(30):
            while self.reports < 2 * (epochs - 1):
                self._reported.clear()
                await self._reported.wait()

    async def scrape(self):
        return (await http(("127.0.0.1", self.ports["metrics"]), "/metrics"))[1]

    async def scrape_later(self):
        await asyncio.sleep(SCRAPE_EVERY_S)
        return await self.scrape()

    def cpu_s(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self, key):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{key}:\s*(\d+)", status)[1]) * 1024 / 1e6


async def at_rest(folder, profile, unsupported):
    """No module takes both corrections and assistance, so one part has nothing to do."""
    async with (
        serve_pty(Simulator(profile), link=folder / "gnss"),
        Gateway().running(folder, profile, "[config]\nelevation_mask_deg = 10") as gateway,
    ):
        await asyncio.sleep(WARM_UP_S)
        before = gateway.cpu_s()
        await asyncio.sleep(SECONDS)
        share, most = (gateway.cpu_s() - before) / SECONDS, gateway.megabytes("VmHWM")
        states = re.findall(r'part="(\w+)",state="ok"} (\d)', await gateway.scrape())
    idle = {name for name, ok in states if ok == "0"}
    return Result(
        f"The service on a simulated `{profile}` at 1 Hz, with every part on",
        f"{most:.0f} MB at most, {share:.2%} of a core; not working: {', '.join(sorted(idle))}",
        f"70 MB, 1%; all work but {unsupported}, which this module lacks",
        most < 70 and share < 0.01 and idle == {unsupported} and len(states) == 11,
    )


def burst(n):
    position = b"".join(map(line, epoch(NOON + timedelta(seconds=n))))
    return position if n % SKY_EVERY else position + SKY


async def flat_out(folder):
    with Pty() as pty:
        (folder / "gnss").symlink_to(pty.path)
        async with Gateway().running(folder, "l89-r2") as gateway:
            await asyncio.sleep(1)  # The parts and their clients have yet to subscribe.
            sizes, start = [], time.monotonic()
            for n in range(0, EPOCHS, BATCH):
                await pty.write(b"".join(map(burst, range(n, n + BATCH))))
                pty.written()
                await gateway.caught_up(n + BATCH)
                if n % (EPOCHS // 100) == 0:
                    sizes.append(gateway.megabytes("VmRSS"))
            await asyncio.sleep(1)
            heard = float(re.search(r"\ngnssdrv_sentences_total (\S+)", await gateway.scrape())[1])
    sent = 2 * EPOCHS + 2 * EPOCHS // SKY_EVERY
    early, late = max(sizes[10:30]), max(sizes[-20:])
    return Result(
        f"The service over {EPOCHS:,} epochs, sent in {time.monotonic() - start:.0f} s",
        f"{early:.1f} MB early on and {late:.1f} MB at the end; {heard:,.0f} sentences read",
        f"within 2%; {sent:,} read",
        late <= 1.02 * early and heard == sent,
    )


async def measured(measure, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        return await measure(Path(folder), *arguments)


async def both_at_rest():
    return await asyncio.gather(
        measured(at_rest, "l89-r2", "assistance"), measured(at_rest, "teseo-vi", "ntrip")
    )


def run():
    yield from asyncio.run(both_at_rest())
    yield asyncio.run(measured(flat_out))
