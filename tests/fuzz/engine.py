"""`python -m tests.fuzz.engine TARGET [libFuzzer's arguments]`: one target under atheris.

Given a finding's file in place of a directory, it runs that input alone.
"""

import logging
import random
import re
import sys
import warnings

import atheris

# The hook stays in place, as much of the package is imported only on use.
atheris.instrument_imports(include=["gnssdrv"]).__enter__()

from tests.fuzz.targets import TARGETS  # noqa: E402

_VALUE = re.compile(rb"(?<=,)[^,*\r\n]*|(?<=[=:] )[^,\r\n}]*|(?<==)[^ &\"]+|[\w.+-]+")
_AWKWARD = [
    *b"0 1 -1 -0 00 2 60 99 255 256 65536 4294967296 18446744073709551616 0.5 .5 1. 1_0 +1".split(),
    *b"nan inf -inf NaN Infinity 1e308 -1e308 1e999 1e-320 1e30 0x 0x10 -0x1 FFFFFFFF".split(),
    *b"235960 235959.9999999 240000 000000 311299 290200 01010001 31129999 9000.0 18000.0".split(),
    *b'A V N S true null [] {} [[]] [1] [{}] "" "\\ud800" "\\u0000" "\\u001b" 1979-05-27'.split(),
    *(b"", b" ", b"9" * 400, b"F" * 400, b"0x" + b"F" * 3700, b"0" * 20, b"," * 20),
    *(b"[" * 600 + b"]" * 600, b"a." * 1200 + b"a", b'"%d"' % 10**30, "\u0663\u00b2".encode()),
]


def _mutate(data, max_size, seed):
    """Half the time, change one whole value: flipped bytes seldom spell 1e308."""
    chance = random.Random(seed)
    values = list(_VALUE.finditer(data, 2))
    if not values or chance.random() < 0.5:
        return atheris.Mutate(data, max_size)
    start, end = chance.choice(values).span()
    new = chance.choice(_AWKWARD) if chance.random() < 0.8 else chance.choice(values)[0]
    return (data[:start] + new + data[end:])[:max_size]


if __name__ == "__main__":
    target = TARGETS[sys.argv.pop(1)]
    logging.disable()
    warnings.simplefilter("error")  # pydantic only warns of a field of the wrong type
    atheris.Setup(sys.argv, lambda data: target(data) and None, custom_mutator=_mutate)
    atheris.Fuzz()
