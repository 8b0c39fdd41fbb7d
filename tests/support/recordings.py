"""Recordings and logs, written and read without the driver's own code."""

import asyncio
import json

from tests.support import line


async def until(condition):
    """For what signals no event, such as a file that grows."""
    while not condition():
        await asyncio.sleep(0.02)


def gga(second, altitude=545.4):
    clock = f"{second // 3600 % 24:02}{second // 60 % 60:02}{second % 60:02}"
    return f"GPGGA,{clock},4807.038,N,01131.000,E,1,08,0.9,{altitude},M,46.9,M,,"


def write_recording(path, profile, *events, version=1):
    """An event is `(t, kind)` or `(t, kind, data)`; a body gets its checksum, bytes do not."""
    rows = [{"format": "gnssdrv-recording", "version": version, "profile": profile}]
    for t, kind, *data in ((0, "opened"), *events):
        rows.append({"t": t, "event": kind})
        for each in data:
            rows[-1]["data"] = (line(each) if isinstance(each, str) else each).decode("latin-1")
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def rows_of(path):
    """The whole lines, header first."""
    return [json.loads(text) for text in path.read_bytes().split(b"\n")[:-1]]


def traffic(rows, direction):
    return "".join(r["data"] for r in rows if r.get("event") == direction).encode("latin-1")
