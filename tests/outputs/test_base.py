from gnssdrv import LinkError
from gnssdrv.outputs.base import Condition


def test_each_reason_is_logged_once_until_the_part_works_again(caplog):
    condition = Condition("mqtt")
    for _ in range(2):
        for cause in ("Refused.", LinkError("Lost.\nMend it."), "Refused."):
            condition.fail(cause)
            condition.wait("No fix.")
        condition.work()
    assert caplog.messages == ["mqtt: Refused.", "mqtt: Lost. Mend it."] * 2


def test_a_part_that_keeps_failing_and_recovering_does_not_fill_the_log(caplog):
    caplog.set_level("INFO")
    condition = Condition("mqtt")
    for _ in range(1000):
        condition.work()
        condition.fail("Lost.")
    assert (condition.state, condition.detail) == ("failing", "Lost.")
    assert len(caplog.records) == 19 and "comes and goes" in caplog.messages[-1]
