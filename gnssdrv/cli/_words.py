"""A fix in words."""

from gnssdrv import Fix
from gnssdrv.cli._common import printable


def when(fix: Fix) -> str:
    if fix.time is None:
        return "date unknown"
    second = 60 if fix.leap_second else fix.time.second
    return f"{fix.time:%Y-%m-%d %H:%M}:{second:02}.{fix.time.microsecond // 1000:03} UTC"


def quality(fix: Fix) -> str:
    if not fix.valid:
        return "no fix"
    mode = f"{fix.mode.upper()} fix" if fix.mode else "fix"
    return printable(f"{mode}, {fix.quality.replace('_', ' ')}" if fix.quality else mode)


def position(fix: Fix) -> str:
    if fix.latitude is None or fix.longitude is None:
        return ""
    return joined(
        f"{abs(fix.latitude):.7f} {'NS'[fix.latitude < 0]}",
        f"{abs(fix.longitude):.7f} {'EW'[fix.longitude < 0]}",
        known("{:.1f} m", fix.altitude_m),
        known("{:.1f} m/s", fix.speed_mps),
    )


def one_line(fix: Fix) -> str:
    return joined(when(fix), position(fix), quality(fix))


def known(form: str, value: object) -> str:
    return "" if value is None else form.format(value)


def joined(*parts: str) -> str:
    return "  ".join(filter(None, parts))
