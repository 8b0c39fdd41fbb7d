from gnssdrv._util.backoff import Backoff


def test_pauses_double_up_to_the_longest_until_a_reset():
    backoff = Backoff(1, 5)
    assert [backoff.next() for _ in range(5)] == [1, 2, 4, 5, 5]
    backoff.reset()
    assert backoff.next() == 1


def test_jitter_spreads_the_pauses_but_never_beyond_the_longest():
    pauses = {Backoff(4, 5, jitter=(0.5, 2)).next() for _ in range(200)}
    assert 2 <= min(pauses) < 4 and max(pauses) == 5
