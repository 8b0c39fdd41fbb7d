"""Configure a module, and publish its fixes to MQTT until stopped. It needs aiomqtt.

The broker is named in the environment, which keeps its password out of the process list:
MQTT_HOST (localhost), MQTT_PORT (1883), MQTT_USERNAME and MQTT_PASSWORD.
"""

import argparse
import asyncio
import contextlib
import logging
import os
import signal
import socket
import sys
from pathlib import Path

import aiomqtt

import gnssdrv

log = logging.getLogger("gateway")
BROKER_TIMEOUT_S = 5
MAX_PAUSE_S = 30
REPORT_EVERY_S = 600


def stopping():
    """aiomqtt can swallow a cancellation, or turn it into an MqttError, so loops ask."""
    return asyncio.current_task().cancelling()


def on_loop_error(loop, context):
    """Drop aiomqtt's two echoes of a lost broker, which `publish` reports itself."""
    error, message = context.get("exception"), context["message"]
    watched_too_late = ".add_writer(" in message  # its socket was closed a turn earlier
    unread = isinstance(error, aiomqtt.MqttError) and message.startswith("Future exception")
    if not (watched_too_late or unread):
        loop.default_exception_handler(context)


@contextlib.asynccontextmanager
async def online(broker, topic):
    """A new client, since an old one keeps its unacknowledged messages."""
    status = f"{topic}/status"
    will = aiomqtt.Will(status, "offline", qos=1, retain=True)
    client = aiomqtt.Client(**broker, identifier=topic, will=will, timeout=BROKER_TIMEOUT_S)
    async with client:
        try:
            await client.publish(status, "online", qos=1, retain=True)
            yield client
        finally:  # a broker discards the will of a client that says goodbye
            with contextlib.suppress(aiomqtt.MqttError):
                await client.publish(status, "offline", qos=1, retain=True, timeout=1)


async def publish(fixes, broker, topic):
    """The subscription is the only queue. It holds the newest fixes while the broker is away."""
    name = "{hostname}:{port}".format(**broker)
    fix, reported, pause = None, None, 0.25
    while not stopping():
        try:
            async with online(broker, topic) as client:
                log.info("Publishing to %s/fix on %s; %d dropped", topic, name, fixes.dropped)
                while not stopping() and (fix := fix or await anext(fixes, None)):
                    payload = fix.model_dump_json(exclude={"satellites"})
                    await client.publish(f"{topic}/fix", payload, qos=1)
                    fix, reported, pause = None, None, 0.25  # until here, it would be sent again
                return
        except aiomqtt.MqttError as error:
            if stopping():
                return
            if str(error) != reported:  # once, not for months
                reported = str(error)
                log.warning("Cannot publish to %s, so fixes are kept: %s", name, error)
        await asyncio.sleep(pause)
        pause = min(2 * pause, MAX_PAUSE_S)


async def report(gnss, fixes):
    """A sign of life in the log, with or without a broker."""
    with contextlib.suppress(gnssdrv.GnssError):
        await gnss.wait_for_fix()
    while True:
        fix, where = gnss.latest_fix, "No fix"
        if fix and fix.valid:
            where = f"At {fix.latitude:.6f} {fix.longitude:.6f}, {fix.age_s:.0f} s ago"
        log.info("%s; %s; %d dropped; %s", where, gnss.link_state, fixes.dropped, gnss.stats)
        await asyncio.sleep(REPORT_EVERY_S)


async def run(args, broker, config):
    async def configure(gnss):
        result = await gnss.configure(config)
        log.info("Configured: %s", "; ".join([*str(result).splitlines(), *result.notes]))

    async def configure_again(gnss):
        try:
            await configure(gnss)
        except gnssdrv.GnssError as error:
            log.error("Not configured: %s", error)

    async with gnssdrv.connect(
        args.target,
        profile=args.profile,
        baudrate=args.baudrate,
        reconnect=True,
        on_reconnect=configure_again,
    ) as gnss:
        await configure(gnss)  # the hook is not called for the first connection
        async with gnss.fixes(maxsize=args.backlog) as fixes:
            reporting = asyncio.create_task(report(gnss, fixes))
            try:
                await publish(fixes, broker, args.topic)
            finally:
                reporting.cancel()


async def until_signalled(work):
    loop, task = asyncio.get_running_loop(), asyncio.create_task(work)
    loop.set_exception_handler(on_loop_error)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, task.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await task
    log.info("Stopped")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("target", nargs="?", default="sim://l89-r2", help="default: %(default)s")
    option("--profile", help="default: detected")
    option("--baudrate", type=int, help="default: the profile's, or detected")
    option("--config", default=Path(__file__).with_name("module.toml"), help="default: %(default)s")
    option("--topic", default=f"gnss/{socket.gethostname()}", help="default: %(default)s")
    option("--backlog", type=int, default=600, help="fixes kept in an outage; default: %(default)s")
    args = parser.parse_args()
    port = os.environ.get("MQTT_PORT") or "1883"
    if not (port.isdecimal() and 0 < int(port) < 65536):
        parser.error(f"MQTT_PORT is {port!r}; give a number from 1 to 65535.")
    if not args.topic or {"+", "#"} & set(args.topic):
        parser.error(f"--topic is {args.topic!r}; give a name without + or #.")
    if args.backlog < 1:
        parser.error(f"--backlog is {args.backlog}; give 1 or more.")
    broker = {
        "hostname": os.environ.get("MQTT_HOST") or "localhost",
        "port": int(port),
        "username": os.environ.get("MQTT_USERNAME"),
        "password": os.environ.get("MQTT_PASSWORD"),
    }
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(name)s: %(message)s")
    try:
        config = gnssdrv.Config.from_toml(args.config)
        asyncio.run(until_signalled(run(args, broker, config)))
    except gnssdrv.GnssError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
