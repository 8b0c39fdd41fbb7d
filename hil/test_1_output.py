"""What the module is, and what it says unasked."""

import re

import pytest

from gnssdrv import CommandRejectedError, Malformed, Unknown, pstm
from hil.listening import listen

# The other sentences depend on the sky, or come seldom.
ALWAYS = {"RMC", "GGA", "GNS", "VTG", "GLL", "PSTMDRSENMSG"}
WITH_A_FIX = {"GSA", "GSV"}
MAX_ERROR_RATE = 0.01


async def test_identity(gnss, note):
    profile = gnss.profile
    assert profile.name != "nmea", "Not recognised. For an SKG121, add --gnss-profile=skg121."
    if not profile.identity:
        pytest.skip("it has no version query")
    firmware = await gnss.version()
    note(firmware)
    assert re.match(profile.identity.pattern, firmware), f"This is no {profile.title}."


async def test_detection(connect, gnss_device):
    if not gnss_device.profile.identity or gnss_device.target.startswith(("i2c:", "sim:")):
        pytest.skip("it has to be named")
    async with connect(profile=None) as gnss:
        assert gnss.profile is gnss_device.profile


async def test_default_output(gnss, note):
    messages, fixes = await listen(gnss, 12)
    heard = {m.address if isinstance(m, Unknown) else m.type for m in messages}
    usual = set(gnss.profile.default_sentences)
    has_fix = all(fix.valid for fix in fixes)
    note("with a fix" if has_fix else "without a fix")
    for what, names in (("not heard", usual - heard), ("also heard", heard - usual)):
        if names:
            note(f"{what}: {' '.join(sorted(names))}")
    assert not {m.raw: m.reason for m in messages if isinstance(m, Malformed)}
    due = usual & (ALWAYS | WITH_A_FIX if has_fix else ALWAYS)
    assert not due - heard, "A new module sends these. Has this one's output been changed?"


async def test_checksum_error_rate(gnss, note):
    before = gnss.stats
    await listen(gnss, 30)
    after = gnss.stats
    bad = sum(
        getattr(after, n) - getattr(before, n) for n in ("bad_checksums", "missing_checksums")
    )
    lines = bad + after.sentences - before.sentences
    note(f"{bad} of {lines} lines; {after.discarded_bytes - before.discarded_bytes} stray bytes")
    assert bad / lines <= MAX_ERROR_RATE, "Check ground, logic level and cable length."


async def test_antenna_status(gnss, note):
    if not any(name.endswith("ANTENNASTATUS") for name in gnss.profile.default_sentences):
        pytest.skip("it sends none by default")
    messages, _ = await listen(gnss, 12)
    reports = [message for message in messages if message.type.endswith("ANTENNASTATUS")]
    assert reports, "No antenna status came. Has the module's output been changed?"
    check_antenna(reports[-1], note)


@pytest.mark.gnss_requires(pstm.ControlAntenna)
async def test_antenna_status_on_request(gnss, rebooted_after, note):
    try:
        await gnss.execute(pstm.SetAntennaMode(mode=pstm.AntennaMode.MANUAL))
    except CommandRejectedError as error:
        pytest.skip(f"it has no antenna sensing: {error}")
    check_antenna(await gnss.execute(pstm.ControlAntenna(report=True)), note)


def check_antenna(report, note):
    note(f"{report.status}, from {report.raw}")
    # A passive or built-in antenna draws no current, and so reads as open.
    assert report.status in ("normal", "open", "not_initialised"), "Check the antenna's cable."
