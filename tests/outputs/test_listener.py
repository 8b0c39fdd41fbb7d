"""The servers on other event loops. test_nmea.py has the handling of clients."""

import asyncio
import socket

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


async def test_the_kernel_is_told_to_give_up_a_client_that_has_vanished():
    async with (
        connect("sim://l89-r2") as gnss,
        outputs.gpsd_server(gnss, 0) as server,
        client(server.address),
    ):
        await until(lambda: server.clients)
        option = server._listener.clients[0]._socket.getsockopt
        idle, interval, count, unconfirmed_ms = (
            option(socket.IPPROTO_TCP, getattr(socket, f"TCP_{name}"))
            for name in ("KEEPIDLE", "KEEPINTVL", "KEEPCNT", "USER_TIMEOUT")
        )
        assert option(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert idle + interval * count == unconfirmed_ms / 1000 == 25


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
