"""The examples, run as programs. tests/testing runs examples/test_rig.py."""

import asyncio
import contextlib
import gc
import itertools
import json
import math
import os
import re
import runpy
import select
import shlex
import signal
import socket
import subprocess
import sys
from collections import Counter
from datetime import datetime

import aiomqtt
import pytest

from gnssdrv import connect
from gnssdrv.sim import Simulator, serve_pty
from gnssdrv.sim.core.world import Track
from tests.support import ROOT, program

EXAMPLES = ROOT / "examples"
GATEWAY = EXAMPLES / "gateway" / "gateway.py"


@contextlib.asynccontextmanager
async def started(*command, **environment):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("MQTT_")}
    process = await asyncio.create_subprocess_exec(
        *map(str, command),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**inherited, **environment},
    )
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def finished(process, code=0):
    out, err = (each.decode() for each in await process.communicate())
    assert process.returncode == code and "Traceback" not in err, err
    return out, err


async def run(name, *args, code=0):
    async with started(sys.executable, EXAMPLES / name, *args) as process:
        return await finished(process, code)


async def logged(process, *texts):
    seen = ""
    while not all(text in seen for text in texts):
        line = (await process.stderr.readline()).decode()
        assert line and "Traceback" not in line, seen
        seen += line
    return seen


def on_track(latitude, longitude):
    centre = Track().centre
    north = float(latitude) - centre.latitude
    east = (float(longitude) - centre.longitude) * math.cos(math.radians(centre.latitude))
    return math.hypot(north, east) * 111_195 == pytest.approx(Track().radius_m, abs=2)


async def test_first_fix():
    out, _ = await run("first_fix.py")
    assert "Module: Quectel L89 R2.0" in out
    assert on_track(*re.search(r"Position: (\S+) (\S+)", out).groups())


async def test_commands_and_errors():
    out, _ = await run("commands_and_errors.py")
    said = dict(line.split(": ", 1) for line in out.splitlines())
    assert said["Elevation mask"] == "5 -> 15"
    assert "-90 to 90" in said["Invalid"]
    assert "PSTMSBASONOFF" in said["Unsupported"]
    assert "$PAIR001,051," in said["Rejected"]
    assert "PAIR051" in said["Timed out"]
    assert "unplugged" in said["Link lost"]


async def test_commands_and_errors_leaves_a_module_as_it_was():
    module = Simulator("l89-r2")
    async with serve_pty(module) as port:
        await run("commands_and_errors.py", port)
    assert module.received == ["PAIR073", "PAIR072,15", "PAIR073", "PAIR072,5"]


async def test_several_receivers():
    out, _ = await run("several_receivers.py")
    rows = [line.split() for line in out.splitlines()]
    assert Counter(row[1] for row in rows) == {"l26-t": 3, "l89-r2": 3, "teseo-vi": 3}
    assert all(on_track(*row[-2:]) for row in rows)


async def test_a_missing_receiver_does_not_stop_the_others(tmp_path):
    out, err = await run("several_receivers.py", tmp_path / "gone", "sim://l89?speed=10", code=1)
    assert [line.split()[1] for line in out.splitlines()] == ["l89"] * 3
    assert "gone" in err


async def test_timing_receiver():
    out, err = await run("timing_receiver.py")
    assert "pps.width_ms: in force until reset" in out
    assert "Surveyed 5 of 5" in err
    assert on_track(*re.search(r"Site: (\S+) (\S+)", out).groups())
    assert "Holding: True, pulse valid: True, healthy: True" in out


async def test_imu_logger():
    out, err = await run("imu_logger.py")
    rows = [json.loads(line) for line in out.splitlines()]
    counts = Counter(row.get("sensor", row["type"]) for row in rows)
    assert set(counts) == {"accelerometer", "gyroscope", "PSTMTG", "PSTMTS"}
    assert all(f": {count}\n" in err for count in counts.values())
    assert "Dropped: 0, damaged: 0" in err
    times = [row["cpu_time_us"] for row in rows if row.get("sensor") == "gyroscope"]
    assert {round(b - a, -2) for a, b in itertools.pairwise(times)} == {20_000}  # none is missing
    assert all(1.9e7 < row["pseudorange_m"] < 4.2e7 for row in rows if "pseudorange_m" in row)


@pytest.fixture
def port():
    """Bound but not listening: it refuses connections, and no other program is given it."""
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def broker(port, tmp_path):
    """Starts mosquitto. A subscriber's session outlasts a restart, so it misses nothing."""
    mosquitto, config = program("mosquitto"), tmp_path / "mosquitto.conf"
    config.write_text(
        f"listener {port} 127.0.0.1\nallow_anonymous true\nlog_dest stderr\n"
        f"persistence true\npersistence_location {tmp_path}/\n"
        "user root\n"  # started as root, it would become a user who cannot write there
    )

    @contextlib.asynccontextmanager
    async def running():
        async with started(mosquitto, "-c", config) as process:
            await logged(process, " running")
            yield process

    return running


@contextlib.asynccontextmanager
async def subscriber(port):
    async with aiomqtt.Client("127.0.0.1", port, identifier="test", clean_session=False) as client:
        await client.subscribe("gnss/#", qos=1)
        yield client.messages


def gateway(port, *args):
    """Always with a broker of our own: the default port may be a real one's."""
    return started(sys.executable, GATEWAY, *args, MQTT_HOST="127.0.0.1", MQTT_PORT=str(port))


async def stop(process):
    process.terminate()
    _, err = await finished(process)
    assert err.endswith("Stopped\n") and "ERROR" not in err


async def status(messages, wanted):
    async for message in messages:
        if message.topic.matches("gnss/+/status") and message.payload.decode() == wanted:
            return


async def seconds(messages, count):
    """The times of the next valid fixes."""
    times = []
    while len(times) < count:
        message = await anext(messages)
        if message.topic.matches("gnss/+/fix") and (fix := json.loads(message.payload))["valid"]:
            assert on_track(fix["latitude"], fix["longitude"])
            times.append(datetime.fromisoformat(fix["time"]).timestamp())
    return times


async def newest(port):
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("gnss/+/fix")
        return (await seconds(client.messages, 1))[0]


async def test_gateway_with_no_arguments_waits_for_a_broker(port, broker):
    async with gateway(port) as process:
        log = await logged(process, f"Cannot publish to 127.0.0.1:{port}", " s ago")
        assert on_track(*re.search(r"At (\S+) (\S+),", log).groups())
        async with broker(), subscriber(port) as messages:
            await seconds(messages, 1)
            await stop(process)
            await status(messages, "offline")


async def test_gateway_loses_no_fix_while_the_broker_restarts(port, broker):
    async with broker() as first:
        async with subscriber(port):
            pass  # from now on the broker keeps the messages for it
        async with gateway(port, "sim://l89-r2?speed=20") as process:
            await logged(process, "Publishing to")
            before = await newest(port)
            first.terminate()
            await first.wait()
            await logged(process, "Cannot publish")
            async with broker():
                await logged(process, "Publishing to")
                after, times = await newest(port), set()
                async with subscriber(port) as messages:
                    while max(times, default=0) < after + 10:
                        times.update(await seconds(messages, 1))
                await stop(process)
    assert times >= set(range(int(before), int(after) + 10))


async def test_gateway_logs_no_error_when_the_broker_dies_as_it_publishes(port, broker, caplog):
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(runpy.run_path(str(GATEWAY))["on_loop_error"])
    async with broker() as mosquitto:
        with pytest.raises(aiomqtt.MqttError):
            async with aiomqtt.Client("127.0.0.1", port, timeout=1) as client:
                mosquitto.kill()
                # Blocking, so that the next turn both publishes and reads the end of the stream.
                assert select.select([client._client.socket()], [], [], 10)[0]
                await asyncio.sleep(0)
                await client.publish("gnss/test", qos=1)
    del client
    gc.collect()  # asyncio reports an unread exception only now
    loop.call_soon(os.close, -1)  # any other error is still shown
    await asyncio.sleep(0)
    (record,) = (each for each in caplog.records if each.name == "asyncio" and each.exc_info)
    assert "close" in record.getMessage()


async def test_gateway_keeps_only_its_backlog(port, broker):
    async with gateway(port, "sim://l89-r2?speed=100", "--backlog=2") as process:
        await logged(process, "Cannot publish")
        async with broker():
            log = await logged(process, "Publishing to")
            process.kill()
            await process.wait()
            async with subscriber(port) as messages:
                await status(messages, "offline")  # its will
    assert int(re.search(r"Publishing to .*; (\d+) dropped", log)[1]) > 0


async def test_gateway_stops_while_the_broker_hangs(port, broker):
    async with (
        broker() as mosquitto,
        gateway(port, "sim://l89-r2?speed=20") as process,
    ):
        await newest(port)
        mosquitto.send_signal(signal.SIGSTOP)
        await stop(process)


async def test_the_units_command_configures_the_module_again_after_an_unplug(
    port, broker, tmp_path
):
    unit = GATEWAY.with_name("gnss-gateway.service").read_text()
    name = re.search(r'SYMLINK\+="(\w+)"', GATEWAY.with_name("99-gnss.rules").read_text())[1]
    link, module = tmp_path / name, Simulator("l89", speed=10)
    _, script, *args = (
        word.replace("/opt/gnss-gateway", str(GATEWAY.parent)).replace(f"/dev/{name}", str(link))
        for word in shlex.split(re.search(r"ExecStart=(.*)", unit)[1])
    )
    assert script == str(GATEWAY) and args[0] == str(link)
    async with broker(), serve_pty(module, link=link), gateway(port, *args) as process:
        await logged(process, "Publishing to")
        module.unplug()
        module.power_cycle()
        module.plug()
        assert "Reconnected" in await logged(process, "Configured: ")
        await newest(port)
        await stop(process)
    assert sum(each.startswith("PSTMSETTHPOS") for each in module.received) == 2
    assert module.flash_writes == 1
    async with connect(module) as gnss:
        assert (await gnss.read_config()).sentences == {"RMC", "GGA", "GSA"}


async def test_gateway_names_a_bad_setting(port, tmp_path):
    (config := tmp_path / "module.toml").write_text("elevation_mask = 10\n")
    async with gateway(port, "--config", config) as process:
        _, err = await finished(process, code=1)
    assert str(config) in err and "elevation_mask_deg" in err
