"""Lengths, times and shares in words."""


def metres(value: float) -> str:
    size = abs(value)
    if size >= 10_000:
        return f"{value / 1000:,.1f} km"
    return f"{value:z,.{3 if size < 1 else 2 if size < 100 else 0}f} m"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{round(seconds, 2):g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60:,} h {minutes % 60} min"


def percent(share: float) -> str:
    """It says 100% only if nothing is missing."""
    return "100%" if share == 1 else f"{min(share, 0.9999):.2%}"
