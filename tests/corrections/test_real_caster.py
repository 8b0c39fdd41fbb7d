"""pygnssutils' gnssserver on loopback feeds a real stream to a simulated module on a pty."""

import asyncio
import contextlib
import socket
import ssl
import subprocess
import sys

import pytest
import trustme

import gnssdrv
from gnssdrv.sim import Simulator, serve_pty
from tests.support import line
from tests.support.caster import real_frames, until


@contextlib.asynccontextmanager
async def gnssserver(*options):
    """Gives its port, and the writer that stands in for its base station."""
    base = asyncio.get_running_loop().create_future()
    source = await asyncio.start_server(lambda _, writer: base.set_result(writer), "127.0.0.1", 0)
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    words = f"-S 127.0.0.1:{source.sockets[0].getsockname()[1]} -H 127.0.0.1 -O {port} -N 1"
    words += " --protfilter 4 --maxclients 20 --ntripuser u --ntrippassword p --timeout 100"
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "pygnssutils.gnssserver_cli", *words.split(), *options),
        stdout=subprocess.DEVNULL,
    )
    try:
        async with asyncio.timeout(60):
            # It listens only once its source has sent something. It passes no NMEA on.
            (await base).write(line("GPTXT,01,01,02,hello"))
        yield port, base.result()
    finally:
        process.kill()
        await process.wait()
        if base.done() and not base.cancelled():
            base.result().close()
        source.close()
        await source.wait_closed()


async def refusal(gnss, url, context):
    """It takes its source before it listens, and tells nobody when it does."""
    while True:
        with pytest.raises(gnssdrv.NtripError) as caught:
            async with gnss.ntrip(url, ssl_context=context):
                pass
        if "connection refused" not in str(caught.value):
            return caught.value
        await asyncio.sleep(0.1)


@pytest.mark.parametrize(("version", "scheme"), [(1, "ntrip"), (2, "ntrip"), (2, "ntrips")])
async def test_byte_for_byte_while_commands_are_answered(version, scheme, tmp_path):
    frames, context, options = real_frames(), None, ["--ntripversion", f"{version}.0"]
    if scheme == "ntrips":
        authority, context, pem = trustme.CA(), ssl.create_default_context(), tmp_path / "tls.pem"
        authority.configure_trust(context)
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
        options += ["-T", "1", "--tlspempath", str(pem)]
    simulator = Simulator("l89-r2", baudrate=115200)
    async with (
        gnssserver(*options) as (port, base),
        serve_pty(simulator, tmp_path / "gnss") as path,
        gnssdrv.connect(path, profile="l89-r2", baudrate=115200) as gnss,
    ):
        await gnss.execute("PAIR400,1")
        url = f"{scheme}://u:p@127.0.0.1:{port}/pygnssutils"
        assert (await refusal(gnss, url.replace(":p@", ":q@"), context)).status == 401
        assert "Did you mean pygnssutils?" in str(await refusal(gnss, url[:-1], context))
        async with gnss.ntrip(url, ssl_context=context) as client:
            base.write(b"".join(frames))
            answered_at = set()
            while client.frames_sent + client.frames_dropped < len(frames):
                assert (await gnss.version()).startswith("L89")
                answered_at.add(client.frames_sent)
            assert len(answered_at) > 3 and not client.frames_dropped
            await until(lambda: simulator.corrections.endswith(frames[-1]))
            assert simulator.corrections == b"".join(frames)
            await until(lambda: gnss.latest_fix and gnss.latest_fix.quality == "differential")
        assert gnss.stats.timeouts == 0
