"""The time stamps that terminal programs and loggers put at the start of a line."""

import re

_CLOCK = rb"(?:\d{1,4}[-/.]\d\d[-/.]\d{1,4}[T ])?\d?\d:\d\d:\d\d(?:[.,:]\d+)?(?:Z|[+-]\d\d:?\d\d)?"
_BRACKETED = rb"[\[(<][^\])>$*\r\n]{1,48}[\])>]"

STAMP = re.compile(
    rb"(?:%b){1,3}(?::? |\t)?|(?:%b|\d{10}(?:\.\d+)?)(?: ->|:| ?>)?[ \t]" % (_BRACKETED, _CLOCK)
)
"""Such as `[10:15:00.1] `, `2026-07-01 10:15:00.100 -> ` or `1782900900.1: `."""
