"""The quick readers of GSV and GSA give just what the declared readers give."""

import random

import pytest

from gnssdrv import nmea, profiles

BODIES = [
    "GPGSV,3,1,11,02,36,270,41,05,62,054,44,13,78,180,,15,49,229,45,1",
    "GLGSV,2,2,06,81,11,326,,,,,,88,47,021,33",
    "GAGSV,1,1,00,7",
    "GNGSA,A,3,05,07,13,00,,,,,,,,,2.0,1.1,1.7,1",
    "GPGSA,A,1,,,,,,,,,,,,,,,",
]
ODD = ["", "", " ", "1", "1.0", "07", "x", "nan", "-1"]


@pytest.mark.parametrize("body", BODIES)
def test_any_change_to_a_sentence_reads_the_same_both_ways(body):
    dialect, rng = profiles.get("nmea").dialect, random.Random(body)
    form = dialect.messages[getattr(nmea, body[2:5])]
    assert form.shortcut(body, "raw") == form.decode(body.split(","), "raw")
    for _ in range(2000):
        fields = body.split(",")
        for _ in range(rng.randint(1, 3)):
            at = rng.randint(1, len(fields))
            fields[at : at + rng.randint(0, 2)] = rng.choices(ODD, k=rng.randint(0, 2))
        assert dialect.decode(",".join(fields), "raw") == form.decode(fields, "raw")
