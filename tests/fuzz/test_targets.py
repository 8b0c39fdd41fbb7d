"""Keeps the fuzz targets and their seeds in step with the code. It needs no atheris."""

import random

import pytest

from tests.fuzz import seeds
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_get_past_the_first_checks(name):
    found = getattr(seeds, name)()
    chosen = random.Random(0).sample(found, min(len(found), 30))
    assert sum(TARGETS[name](seed) for seed in [*found[:2], *chosen])


@pytest.mark.parametrize("name", TARGETS)
def test_noise_is_turned_away(name):
    assert not TARGETS[name](b"\0\xff" + random.Random(0).randbytes(40))
