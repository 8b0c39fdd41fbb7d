import pytest

import gnssdrv
from gnssdrv import pstm
from gnssdrv.procedures.intact import execute_intact
from tests.support.jobs import Talker
from tests.support.virtual import now, virtual_time

COMMAND, BODY = pstm.SetPositioningThresholds(cn0_dbhz=25, elevation_deg=12), "PSTMSETTHPOS,25,12"
OK = "PSTMSETTHTRKOK"
SHORT, STARLESS = b"$PSTMSETTHPOS,25,1\r\n", b"$PSTMSETTHPOS,25,120C\r\n"


@pytest.mark.parametrize(
    ("echoes", "writes"),
    [
        ([[BODY]], 1),
        ([[]], 1),
        ([[b"$PSTMSETTHPOS,25,12\r\n"]], 1),
        ([[SHORT], [BODY]], 2),
        ([[0.01, STARLESS[:9], 0.01, STARLESS[9:]], [BODY]], 2),
        ([[SHORT], [STARLESS]], None),
    ],
)
@virtual_time
async def test_an_echo_that_shows_damage_has_the_command_sent_again(echoes, writes):
    link = Talker(*([OK, *echo] for echo in echoes))
    async with gnssdrv.connect(link, profile="l26-t") as gnss:
        if writes:
            assert (await execute_intact(gnss._session, COMMAND)).confirmed
        else:
            with pytest.raises(gnssdrv.GnssError, match=r"damaged command: .*25,120C"):
                await execute_intact(gnss._session, COMMAND)
    assert link.bodies == [BODY] * (writes or 2) and now() < 0.2
