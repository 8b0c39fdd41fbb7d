import io
import logging
import random

import pytest

import gnssdrv
from tests.support import line
from tests.support.raw import (
    MANUAL_GGA,
    changed,
    epochs_of,
    manual_epoch,
    real_epochs,
    short_layout,
    simulated_bodies,
    wire,
)


def observed(epochs):
    return {(e.gps_seconds, o.satellite): o for e in epochs for o in e.observations}


def stream(layout, positions=True):
    """Five epochs. Without `positions`, only the first has a GGA and an RMC."""
    bodies = [b if layout else short_layout(b) for b in simulated_bodies(5)]
    return [b for at, b in enumerate(bodies) if positions or at < 2 or b.startswith("PSTMT")]


def indices(bodies, name):
    return [at for at, body in enumerate(bodies) if body.startswith(name)]


both_layouts = pytest.mark.parametrize("layout", [0, 1])


@pytest.fixture
def remarks(caplog):
    caplog.set_level(logging.WARNING, "gnssdrv.raw")
    return lambda: caplog.text


@both_layouts
@pytest.mark.parametrize("positions", [True, False])
@pytest.mark.parametrize("fault", ["lost", "malformed"])
def test_a_lost_head_loses_its_own_rows_only(layout, positions, fault, remarks):
    bodies = stream(layout, positions)
    whole = epochs_of(bodies)
    at = indices(bodies, "PSTMTG")[2]
    bodies[at : at + 1] = [] if fault == "lost" else [bodies[at][:30]]
    found = epochs_of(bodies)
    assert observed(found) == observed(whole[:2] + whole[3:])
    rows = len(whole[2].observations)
    assert [epoch.left_out for epoch in found] == [0, 0, rows, 0]
    assert f"{rows} rows whose PSTMTG was lost" in remarks()


@both_layouts
@pytest.mark.parametrize("positions", [True, False])
def test_no_stretch_of_lost_lines_puts_a_row_in_another_epoch(layout, positions):
    bodies, rng = stream(layout, positions), random.Random(1)
    whole, second = observed(epochs_of(bodies)), indices(bodies, "PSTMTG")[1]
    for _ in range(120):
        start = rng.randrange(second, len(bodies))
        rest = bodies[:start] + bodies[start + rng.randint(1, 40) :]
        epochs = epochs_of(rest)
        assert observed(epochs).items() <= whole.items()
        own, head = 0, None  # the rows that still follow their own head
        for at in (*range(start), *range(start + len(bodies) - len(rest), len(bodies))):
            latest = max((h for h in indices(bodies, "PSTMTG") if h <= at), default=None)
            head = at if at == latest else head
            own += bodies[at].startswith("PSTMTS") and head == latest
        assert len(observed(epochs)) == own


@both_layouts
def test_a_rising_satellite_is_not_added_to_the_epoch_before_its_lost_head(layout):
    bodies = stream(layout, positions=False)
    heads = indices(bodies, "PSTMTG")
    first = bodies[heads[0] : heads[0] + 4]
    del first[1]
    alone = epochs_of(bodies[:2] + first)
    assert observed(epochs_of(bodies[:2] + first + bodies[heads[1] + 1 : heads[2]])) == observed(
        alone
    )


def test_real_rows_with_no_satellite_in_common_are_told_apart_by_their_clock():
    _, one, other = real_epochs()
    strays = [body for body in other if body.startswith("PSTMTS")]
    assert observed(epochs_of(one + strays)) == observed(epochs_of(one))


@pytest.mark.parametrize("at", range(7))
def test_a_doubled_line_counts_once(at):
    bodies = manual_epoch()
    (whole,) = epochs_of([MANUAL_GGA, *bodies])
    (epoch,) = epochs_of([MANUAL_GGA, *bodies[: at + 1], *bodies[at:]])
    assert (epoch.observations, epoch.left_out) == (whole.observations, min(at, 1))


@both_layouts
@pytest.mark.parametrize("epoch", [1, 3])
@pytest.mark.parametrize("place", [1, 2, 9])  # before or after the satellite's own row
def test_a_row_that_comes_again_in_the_next_epoch_loses_only_itself(layout, epoch, place, remarks):
    bodies = stream(layout)
    whole, heads = epochs_of(bodies), indices(bodies, "PSTMTG")
    bodies.insert(heads[epoch] + place, bodies[heads[epoch - 1] + 2])
    assert observed(epochs_of(bodies)) == observed(whole)
    assert "Left out: 1 row that came twice." in remarks()


@both_layouts
def test_a_row_that_comes_again_does_not_stand_in_for_a_lost_one(layout):
    bodies = stream(layout)
    whole, heads = observed(epochs_of(bodies)), indices(bodies, "PSTMTG")
    bodies[heads[1] + 1] = bodies[heads[0] + 1]
    found = observed(epochs_of(bodies))
    assert found.items() < whole.items() and len(found) == len(whole) - 1


@both_layouts
@pytest.mark.parametrize("epoch", [0, 2])
def test_a_spliced_row_loses_only_itself_even_if_its_checksum_fits(layout, epoch):
    bodies = stream(layout)
    whole, at = observed(epochs_of(bodies)), indices(bodies, "PSTMTG")[epoch] + 3
    one, other = (body.split(",") for body in bodies[at : at + 2])
    for head, tail in ((3, 3), (4, 4), (8, 8), (11, 11), (6, 12), (14, 5)):
        spliced = ",".join(one[:head] + other[tail:])
        epochs = epochs_of([*bodies[:at], spliced, *bodies[at + 2 :]])
        if (head, epoch) == (3, 0):
            continue  # This is a whole row under another's number, with no earlier one to tell by.
        assert observed(epochs).items() <= whole.items()
        assert len(observed(epochs)) == len(whole) - 2
        assert sum(each.left_out for each in epochs) == 1


def test_what_has_not_been_shown_is_left_out_and_named(remarks):
    epochs = epochs_of([body for epoch in real_epochs() for body in epoch])
    assert [len(epoch.observations) for epoch in epochs] == [2, 5, 5]
    assert [epoch.left_out for epoch in epochs] == [4, 1, 2]
    assert (
        "6 rows of GLONASS, which is not converted; 1 row of satellites with no orbit" in remarks()
    )


def test_layout_2_is_named_and_not_converted(remarks):
    head, *rows = manual_epoch()
    short = [",".join(row.split(",")[:14]) for row in rows]
    for bodies in ([head.rpartition(",")[0], *short], [head, *rows]):
        assert epochs_of([MANUAL_GGA, changed(bodies[0], f7="a02a"), *bodies[1:]]) == []
    assert remarks().count("6 rows in layout 2, which is not converted") == 2


def test_an_epoch_without_accurate_time_is_left_out(remarks):
    head, *rows = manual_epoch()
    assert epochs_of([MANUAL_GGA, changed(head, f5=5), *rows]) == []
    assert "no accurate time" in remarks()


def test_the_position_is_the_latest_valid_one_from_either_sentence(remarks):
    bodies = manual_epoch()
    whole = epochs_of([MANUAL_GGA, *bodies])
    rmc = "GPRMC,124732.000,A,3150.784,N,11711.916,E,0.0,0.0,301019,,,A"
    far = changed(MANUAL_GGA, f2="4214.75067")
    assert epochs_of([far, rmc, *bodies]) == whole
    assert epochs_of([rmc, changed(far, f6=0), *bodies]) == whole
    assert epochs_of([*bodies, MANUAL_GGA]) == whole
    assert epochs_of([bodies[0], MANUAL_GGA, *bodies[1:]]) == whole
    (epoch,) = epochs_of([changed(MANUAL_GGA, f6=0), *bodies])
    assert (epoch.observations, epoch.left_out) == ((), 6)
    assert "6 rows before a GGA or RMC gave a position" in remarks()


def test_a_slip_is_a_change_of_the_counter_since_the_last_observation():
    head, *rows = manual_epoch()
    bodies = [MANUAL_GGA]
    for second, first in enumerate(
        ({}, {}, {"f26": 7}, {"f26": 7}, None, {"f26": 8}, {"f26": 8, "f8": 5})
    ):
        bodies += [changed(head, f2=f"{305269.99942163 + second:.8f}"), *rows[1:]]
        bodies += [] if first is None else [changed(rows[0], **first)]
    slips = [[o.satellite for o in epoch.observations if o.slip] for epoch in epochs_of(bodies)]
    assert slips == [[], [], ["G31"], [], [], ["G31"], ["G31"]]


def test_a_file_without_the_sentences_says_why():
    with pytest.raises(gnssdrv.InputError, match=r"no PSTMTS.*enable_sentences"):
        list(gnssdrv.observations_from_file(io.BytesIO(line(MANUAL_GGA))))
    with pytest.raises(gnssdrv.InputError, match=r"l89 profile has no PSTMTS.*l26-p and l26-t"):
        list(gnssdrv.observations_from_file(io.BytesIO(wire(manual_epoch())), "l89"))
