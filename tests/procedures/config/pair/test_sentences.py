import pytest

from tests.support.configuring import scripted
from tests.support.virtual import virtual_time

RATES = (1, 1, 1, 5, 1, 1, 0, 0, 0)
"""GSV, which is type 3, comes at every fifth fix."""


def module(answers_one):
    def answer(body):
        address, _, kind = body.partition(",")
        if address != "PAIR063" or not (kind == "-1" or answers_one):
            return [f"PAIR001,{address[4:]},3"]
        kinds = (0, 1, 2, 4, 5, 6, 7, 8) if kind == "-1" else [int(kind)]
        return ["PAIR001,063,0", *(f"PAIR063,{n},{RATES[n]}" for n in kinds)]

    return answer


@pytest.mark.parametrize("answers_one", [True, False])
@virtual_time
async def test_a_lost_row_is_not_a_sentence_that_is_off(answers_one):
    async with scripted("l89-r2", module(answers_one)) as (_, gnss):
        sentences = (await gnss.read_config()).sentences
        assert "GSV" in sentences if answers_one else sentences is None
        plan = await gnss.plan_config({"enable_sentences": ["GSV"]})
        assert plan.lines == (() if answers_one else ("PAIR062,3,1", "PAIR513"))
