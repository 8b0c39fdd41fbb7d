"""The servers on other event loops. test_nmea.py has the handling of clients."""

import asyncio

import pytest
import uvloop

from gnssdrv import GnssError, connect, outputs
from tests.support.gateway import client, http
from tests.support.leaks import nothing_left
from tests.support.recordings import until


def test_they_work_on_uvloop():
    async def serve():
        async with (
            connect("sim://l89-r2?speed=10") as gnss,
            gnss.serve(0) as nmea,
            outputs.gpsd_server(gnss, 0) as gpsd,
            outputs.metrics_server(gnss, 0) as metrics,
        ):
            async with client(nmea.address) as (lines, _), client(gpsd.address) as (json, writer):
                writer.write(b'?WATCH={"json":true}')
                await lines.readuntil(b"GGA,")
                await json.readuntil(b'"mode":3')
            await until(lambda: nmea.clients == gpsd.clients == 0)
            assert (await http(metrics.address, "/healthz"))[0] == 200

    with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
        runner.run(serve())


class LikeWindows(asyncio.SelectorEventLoop):
    def add_reader(self, *args):
        raise NotImplementedError

    remove_reader = add_writer = remove_writer = add_reader


def test_a_loop_that_cannot_watch_sockets_gets_an_error_of_ours():
    async def serve():
        async with connect("sim://l89-r2?speed=10") as gnss:
            with nothing_left(), pytest.raises(GnssError, match="SelectorEventLoop"):
                async with gnss.serve(0):
                    pass
            await gnss.wait_for_fix()

    with asyncio.Runner(loop_factory=LikeWindows) as runner:
        runner.run(serve())
