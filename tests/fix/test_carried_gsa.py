"""Above 1 Hz, an L89 R2.0 sends GSA only once a second."""

import pytest

from tests.fix.test_live import Line
from tests.support.epochs import fixes, gga, gsa, rmc


def epochs(plan, step_s):
    """A letter an epoch: 2 or 3 has a GSA of that mode, x has no fix, d is dead reckoning."""
    for n, letter in enumerate(plan):
        at, quality = f"1200{n * step_s:06.3f}", {"x": 0, "d": 6}.get(letter, 1)
        position = rmc(at, status="V" if letter == "x" else "A"), gga(at, quality)
        yield [*position, *([gsa(7, 8, mode=letter)] if letter.isdigit() else [])]


def in_a_log(plan, step_s):
    return fixes(*(body for bodies in epochs(plan, step_s) for body in bodies))


def live(plan, step_s):
    line, to_learn_from = Line(), "3".ljust(round(1 / step_s), ".") * 3
    for bodies in epochs(to_learn_from + plan, step_s):
        line.play(*bodies, then=step_s - 0.005 * len(bodies))
    line.play(then=1)
    return line.fixes[len(to_learn_from) :]


@pytest.mark.parametrize("read", [in_a_log, live])
@pytest.mark.parametrize(
    ("step_s", "plan", "modes"),
    [
        (0.2, "2....2....2....2....", "22222222222222222222"),
        (0.1, "3.........2.........", "33333333332222222222"),
        (0.2, "3....3........", "333333333333--"),
        (0.2, "3.x..3.", "33---33"),
        (0.2, "3.d..3.", "33---33"),
        (0.2, "3....1..", "33333---"),
        (1, "33.3", "33-3"),
    ],
)
def test_the_last_gsa_lasts_about_a_second_while_the_fix_does(read, step_s, plan, modes):
    found = read(plan, step_s)
    assert "".join({"2d": "2", "3d": "3"}.get(fix.mode, "-") for fix in found) == modes
    for fix, mode in zip(found, modes, strict=True):
        assert (fix.pdop, fix.vdop) == ((None, None) if mode == "-" else (1.8, 1.5))


def test_so_does_its_count_of_satellites():
    bodies = [each.replace(",08,", ",12,") for some in epochs("3....", 0.2) for each in some]
    bodies.insert(3, gsa(*range(65, 77), talker="GL"))
    assert [fix.satellites_used for fix in fixes(*bodies)] == [14] * 5
