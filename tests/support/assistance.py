"""An assistance file of version 1. It is a promise: never edit it to make a test pass."""

import re
from datetime import UTC, datetime, timedelta

from tests.support import line

SAVED = datetime(2026, 3, 1, 9, 30, tzinfo=UTC)
VERSION_1 = """\
gnssdrv-assistance: 1
module: teseo-vi
firmware: BINIMG_STA8600_6_5_3
saved: 2026-03-01T09:30:00Z
position: 48.189417, 11.902050, 530.0
$PSTMEPHEM,1,64,0f06bc34bc345f5f5f84f400dea4ff00f9f63c239f0a35f81400fbff33420000\
ee632f27698ef001afa50da16cfcfa22e0b65a3e7a3cee27d700f7ffc616fe03*57
$PSTMEPHEM,2,64,0f06bc34bc344f4f4f78110019a5ff00b004fa1d1e0e3f04c8ffcaff19370000\
33515726556ba9048eae0da1b6c346bd8f985c93ade10c76db001d00f8c7c503*58
$PSTMALMANAC,1,32,011a06903f1f9f0d58fd0800d90ca1418713060099ee260034024200b4ffff00*1A
$PSTMALMANAC,2,32,021a0690944b78fe37fd0800770da141ef0c5b0060487700989bd800d8088000*1A
$PSTMIONOPARAMS,0,1,6,2,255,254,41,6,255,248*3A
$PSTMIONOPARAMS,3,1,123,15,316,0,0,0,0,0*33
end: 6
"""
LINES = [line for line in VERSION_1.splitlines() if line.startswith("$")]
ROWS = [line[1:-3] for line in LINES]
PLAIN = "".join(f"{line}\n" for line in LINES[:4])


def dated(text, when):
    """The manuals' rows date from 2009. This puts `when` where their tables have week and time."""
    weeks, rest = divmod(when - datetime(1980, 1, 6, tzinfo=UTC), timedelta(weeks=1))
    week, seconds = weeks.to_bytes(2, "little").hex(), int(rest.total_seconds())

    def change(found):
        start, data = found[1], found[2]
        if start.startswith("PSTMEPHEM"):
            data = week + (seconds // 16).to_bytes(2, "little").hex() + data[8:]
        else:
            data = f"{data[:2]}{week}{seconds // 4096:02x}{data[8:]}"
        return line(start + data).decode().rstrip()

    return re.sub(r"\$(PSTM(?:EPHEM|ALMANAC),\d+,\d+,)(\w+)\*..", change, text)


def bodies(text):
    return [each[1:-3] for each in text.splitlines() if each.startswith("$")]


def aged(**age):
    """The sample, as if dumped and saved so long ago."""
    saved = datetime.now(UTC) - timedelta(**age)
    return dated(VERSION_1, saved).replace("2026-03-01T09:30:00Z", f"{saved:%Y-%m-%dT%H:%M:%SZ}")
