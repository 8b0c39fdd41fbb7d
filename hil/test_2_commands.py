"""Each query, and each setting that can be read back."""

import pytest

from gnssdrv import (
    CommandRejectedError,
    CommandTimeoutError,
    InvalidCommandError,
    Malformed,
    UnsupportedCommandError,
    pair,
    pqtm,
    profiles,
    pstm,
)
from gnssdrv.protocol.model import Effect

QUERIES = dict.fromkeys(
    kind
    for profile in profiles.modules()
    for kind in profile.dialect.commands
    if kind.effect is Effect.NONE
)
ARGUMENTS = {
    pair.GetSentenceRate: [{"sentence": "rmc"}],
    pstm.GetMerkleNode: [{"level": 0}],
    pstm.GetMerkleRoot: [{"slot": "current"}],
    pstm.GetParameter: [{"id": id} for id in (1101, 1201, 1228, 1500)],
    pstm.GetParameterBlock: [{"store": "current"}],
    pstm.GetParameterField: [{"page": 32, "line": 6, "field": 0}],
    pstm.GetParameterLine: [{"page": 32, "line": 6}],
    pstm.GetParameterPage: [{"page": 32}],
    pstm.GetSoftwareVersion: [{"part": "binary_image"}],
}
# A sound module refuses these if the feature is off, has nothing stored or is newer than it.
MAY_REFUSE = (
    *(pstm.GetOdometer, pstm.GetGeofenceStatus, pstm.DumpFrequencyBiases, pstm.DumpGlonassBiases),
    *(pstm.GetMerkleNode, pstm.GetMerkleRoot, pair.GetFixRate),
)
ONLY_WITH_OSNMA = (pstm.GetMerkleNode, pstm.GetMerkleRoot)

# Command, query, field, and two values: the test sets the one that the module does not have.
SETTINGS = [
    (pair.SetFixRate, pair.GetFixRate(), "interval_ms", (1000, 500)),
    (pair.SetMinCn0, pair.GetMinCn0(), "cn0_dbhz", (10, 11)),
    (pair.SetElevationMask, pair.GetElevationMask(), "elevation_deg", (6, 7)),
    (pair.SetStaticThreshold, pair.GetStaticThreshold(), "speed_mps", (0.4, 0.3)),
    (pair.SetSentenceRate, pair.GetSentenceRate(sentence="vtg"), "every", (2, 3)),
    (pair.SetPositionPrecision, pair.GetPositionPrecision(), "decimals", (5, 6)),
    (pair.SetNmeaMode, pair.GetNmeaMode(), "version", ("v4_10", "v3_01")),
    (
        pair.SetInterferenceCancellation,
        pair.GetInterferenceCancellation(),
        "enabled",
        (True, False),
    ),
    (pair.SetSbas, pair.GetSbas(), "enabled", (True, False)),
    (pair.SetDgpsMode, pair.GetDgpsMode(), "source", ("none", "sbas")),
    (pair.SetOrbitPrediction, pair.GetOrbitPrediction(), "enabled", (True, False)),
    (pqtm.SetAntennaMode, pqtm.GetAntennaMode(), "mode", ("auto", "internal")),
    (pstm.SetPpsDuration, pstm.GetPpsPulse(), "duration_s", (0.25, 0.125)),
    (pstm.SetPpsDelay, pstm.GetPpsPulse(), "delay_ns", (10, 20)),
    (pstm.SetPpsPolarity, pstm.GetPpsPulse(), "inverted", (True, False)),
    (pstm.SetPpsOutput, pstm.GetPpsPulse(), "output", ("always", "even_seconds")),
    (pstm.SetPpsTimeScale, pstm.GetPpsPulse(), "time_scale", ("utc", "gps")),
    (pstm.SetPpsMinFix, pstm.GetPpsTiming(), "min_fix", ("fix_2d", "fix_3d")),
    (pstm.SetPpsMinSatellites, pstm.GetPpsTiming(), "min_satellites", (3, 4)),
    (pstm.SetPpsElevationMask, pstm.GetPpsTiming(), "elevation_deg", (11, 12)),
]


def case(kind, *more):
    return pytest.param(kind, *more, id=kind.__name__, marks=pytest.mark.gnss_requires(kind))


@pytest.mark.parametrize("kind", [case(kind) for kind in QUERIES])
async def test_query(gnss, note, kind):
    # A row that cannot be read is left out of its dump, and goes to subscribers.
    async with gnss.subscribe(Malformed) as unreadable:
        for arguments in ARGUMENTS.get(kind, [{}]):
            try:
                reply = await gnss.execute(kind(**arguments))
            except CommandRejectedError as error:
                if kind not in MAY_REFUSE:
                    raise
                note(f"refused, as it may be: {error.reply}")
            except CommandTimeoutError:
                if kind not in ONLY_WITH_OSNMA:
                    raise
                pytest.skip("no answer, as on firmware without OSNMA")
            else:
                note(f"{len(reply)} rows" if isinstance(reply, tuple) else reply.raw)
    assert not {message.raw: message.reason async for message in unreadable}


@pytest.mark.parametrize(("kind", "query", "field", "values"), [case(*row) for row in SETTINGS])
async def test_set_and_read_back(gnss, note, kind, query, field, values):
    async def read():
        return getattr(await gnss.execute(query), field)

    def command(value):
        made = kind(**dict(query), **{field: value})
        gnss.profile.dialect.prepare(made, gnss.firmware)
        return made

    try:
        command(values[0])
    except UnsupportedCommandError as error:
        pytest.skip(str(error))
    before = await read()
    try:
        restore = command(before)
    except InvalidCommandError as error:
        pytest.skip(f"its present value could not be put back: {error}")
    other = next(value for value in values if value != before)
    try:
        await gnss.execute(command(other))
        assert await read() == other
    finally:
        await gnss.execute(restore)
        assert await read() == before, "Not restored. Nothing was saved, so remove all power."
    note(f"{field}: {before} to {other} and back")
