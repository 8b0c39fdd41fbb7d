"""The targets for raw measurements. After two bytes of options, each line is a sentence's body."""

import io
import math
import re
from functools import reduce
from operator import xor

import gnssdrv
from gnssdrv.raw.assembler import ObservationAssembler
from gnssdrv.raw.reader import RawLog

_EPOCH = re.compile(r"> \d{4}( \d\d){4}[ \d]{3}\.\d{7}  0([ \d]{3})")
_VALUE = re.compile(r"( {14}|[ \d-]{10}\.\d{3})[ 1] ")


def _stream(data):
    return b"".join(b"$%s*%02X\r\n" % (b, reduce(xor, b, 0)) for b in data[2:].split(b"\n"))


def observations(data):
    """Every row is converted once or counted, and every value is a number."""
    profile = gnssdrv.profiles.get("l26-p")
    assembler = ObservationAssembler(profile)
    epochs = [*map(assembler.feed, gnssdrv.decode(_stream(data), profile)), assembler.flush()]
    converted = 0
    for epoch in filter(None, epochs):
        assert epoch.gps_week >= 0 and 0 <= epoch.gps_seconds < 604800, epoch
        assert gnssdrv.RawEpoch.model_validate_json(epoch.model_dump_json()) == epoch
        assert len({each.satellite for each in epoch.observations}) == len(epoch.observations)
        for each in epoch.observations:
            assert math.isfinite(each.pseudorange_m + each.doppler_hz + (each.phase_cycles or 0))
        converted += len(epoch.observations)
    assert converted + assembler.left_out.total() == assembler.rows
    return converted


def rinex(data):
    """Whatever is written keeps to RINEX's columns. The input also names the marker."""
    out, phase = io.StringIO(), bool(data[1:2] and data[1] & 1)
    try:
        RawLog(io.BytesIO(_stream(data))).write_rinex(out, data.decode("latin-1"), phase=phase)
    except gnssdrv.InputError:
        assert not out.getvalue()
        return 0
    head, _, body = out.getvalue().partition(f"\n{'':60}{'END OF HEADER':20}\n")
    for each in head.split("\n"):
        assert len(each) == 80 and each.isascii() and each.isprintable(), each
    lines = iter(body.splitlines())
    for each in lines:
        for _ in range(int(_EPOCH.fullmatch(each)[2])):
            row = next(lines).ljust(3 + 16 * (3 + phase))
            assert re.match(r"[GC]\d\d", row) and len(row) == 3 + 16 * (3 + phase), row
            assert all(_VALUE.fullmatch(row[at : at + 16]) for at in range(3, len(row), 16)), row
    return body.count(">")
