import pytest

from gnssdrv.sim import Simulator
from gnssdrv.sim.core.strikes import Strike
from tests.support import line
from tests.support.listening import hear
from tests.support.virtual import virtual_time

QUERY, REPLY = line("PSTMGETPAR,1101"), b"$PSTMSETPAR,1101,0x01*53\r\n"


async def struck(strike, *commands):
    simulator = Simulator("l26-t")
    simulator.runner.wire.strikes.append(strike)
    async with simulator.open() as link:
        await hear(link, 0.5)
        await link.send(b"".join(commands))
        return simulator, await hear(link, 0.1)


@pytest.mark.parametrize(
    ("harm", "arrives"),
    [
        ("drop", b""),
        ("double", REPLY * 2),
        ("lose_star", b"$PSTMSETPAR,1101,0x0153\r\n"),
        ("lose_byte", b"$PSTMSETPAR,1101,0x0*53\r\n"),
        ("lose_tail", b"$PSTMSETPAR,1101,0x0\r\n"),
        ("cut", b"$PSTMSETPAR,1"),
        (bytes.lower, REPLY.lower()),
    ],
)
@virtual_time
async def test_only_the_nth_reply_or_echo_is_struck(harm, arrives):
    strike = Strike("to_host", 2, harm)
    _, heard = await struck(strike, QUERY, QUERY)
    assert heard == REPLY + QUERY + arrives + QUERY
    assert (strike.hit, strike.count, strike.seen) == (REPLY, 4, [REPLY, QUERY] * 2)


@virtual_time
async def test_periodic_sentences_count_when_asked():
    strike = Strike("to_host", 0, periodic=True)
    await struck(strike)
    assert strike.hit.startswith(b"$GPRMC")


@virtual_time
async def test_a_command_that_loses_its_end_is_carried_out_wrongly():
    commands = [line(f"PSTMSETTHTRK,{cn0},15") for cn0 in (20, 21)]
    simulator, _ = await struck(Strike("to_module", 1, "lose_tail"), *commands)
    assert simulator.received == ["PSTMSETTHTRK,20,15", "PSTMSETTHTRK,21,1"]
    assert simulator._module.truth().in_force["tracking"] == (21, 1)
