"""Commands and jobs through the socket give what they give on the port itself."""

import asyncio
import contextlib
import inspect

import pytest

from gnssdrv import (
    CommandRejectedError,
    CommandTimeoutError,
    GnssError,
    InputError,
    InvalidCommandError,
    Receiver,
    SettingStatus,
    UnsupportedCommandError,
    connect,
    custom,
    pair,
    profiles,
)
from gnssdrv.procedures import table
from gnssdrv.sim import Simulator
from tests.support import assistance
from tests.support.control import served
from tests.support.leaks import nothing_left
from tests.support.recordings import until
from tests.support.virtual import virtual_time

MODULES = [each.name for each in profiles.modules()]
# The 1005 frame that the RTCM standard gives as its example.
FRAME = bytes.fromhex("D300133ED7D30202980EDEEF34B4BD62AC0941986F33360B98")


async def outcome(call):
    try:
        return await call
    except GnssError as error:
        return type(error), str(error)


@pytest.mark.parametrize("profile", MODULES)
@virtual_time
async def test_the_profile_is_known_and_nothing_is_written(profile):
    with nothing_left():
        async with served(profile) as service, connect(service.url) as gnss:
            fix = await gnss.wait_for_fix()
            assert (gnss.profile.name, gnss.simulated) == (profile, True)
            assert gnss.baudrate == service.module.baudrate
            assert fix.latitude == pytest.approx(service.module.true_position.latitude, abs=1e-4)
            assert service.module.received == []


@pytest.mark.parametrize("profile", MODULES)
@virtual_time
async def test_every_plain_query_gives_the_object_that_the_service_got(profile):
    async with served(profile) as service, connect(service.url) as gnss:
        got, execute = [], service.gnss.execute

        async def noting(*arguments, **options):
            got.append(await execute(*arguments, **options))
            return got[-1]

        service.gnss.execute = noting
        await gnss.wait_for_fix()
        for kind in gnss.profile.dialect.commands:
            required = any(field.is_required() for field in kind.model_fields.values())
            if kind.effect is custom.Effect.NONE and not required:
                with contextlib.suppress(CommandRejectedError):  # The odometer is off.
                    assert await gnss.execute(kind()) == got[-1]
        assert got


def test_every_job_runs_in_the_service():
    """One that is left out would run in the client, where its death could cut it short."""
    local = {
        "aclose",
        "ended",
        "execute",
        "send_raw",
        "wait_for_fix",
        "set_baudrate",
        "send_corrections",
    }
    jobs = {name for name, each in vars(Receiver).items() if inspect.iscoroutinefunction(each)}
    assert {name for name in jobs if name[0] != "_"} - local <= table.JOBS.keys()


@pytest.mark.parametrize("name", table.JOBS)
async def test_a_job_takes_the_arguments_of_its_method(name):
    job, given = table.JOBS[name], {}

    async def run_job(called, arguments):
        given[called] = arguments

    _, *names = inspect.signature(getattr(Receiver, name)).parameters
    await getattr(Receiver(None, run_job), name)(**{each: each for each in names})
    function = await table.load(job.function) if isinstance(job.function, str) else job.function
    inspect.signature(function).bind(None, **given[name])
    assert [given[name][each] for each in names] == names
    assert job.result is None or isinstance(await table.load(job.result), type)


@pytest.mark.parametrize("profile", MODULES)
@virtual_time
async def test_jobs_give_what_they_give_on_the_port(profile):
    config = {"sentences": ["RMC", "GGA", "GSA"]}

    async def jobs(gnss):
        await gnss.wait_for_fix()
        calls = (
            gnss.version(),
            gnss.read_config(),
            gnss.plan_config(config),
            gnss.configure(config),
            gnss.configure({"fix_interval_ms": 7}),
            gnss.hold_position(48.1, 11.5, 530),
            gnss.release_position(),
            gnss.restart("hot"),
            gnss.restart("tepid"),
            gnss.reboot(),
            gnss.standby(10),
            gnss.factory_reset(),
            gnss.enable_osnma(public_key=b"1", key_id=1, message_id=1, merkle_root="xy"),
        )
        return [await outcome(call) for call in calls]

    async with connect(Simulator(profile)) as gnss:
        direct = await jobs(gnss)
    async with served(profile) as service, connect(service.url) as gnss:
        assert await jobs(gnss) == direct


@virtual_time
async def test_errors_keep_their_kind_and_their_facts():
    async with served("l89-r2") as service, connect(service.url) as gnss:
        with pytest.raises(InvalidCommandError):
            await gnss.execute("PAIR050,1")
        with pytest.raises(UnsupportedCommandError, match="It is on l26-p"):
            await gnss.execute("PSTMSRR")
        with pytest.raises(InputError, match="plain numbers"):
            await gnss.standby(object())
        service.module.refuse("PAIR051")
        with pytest.raises(CommandRejectedError) as refusal:
            await gnss.execute(pair.GetFixRate())
        assert refusal.value.reply.startswith("$PAIR001,051,")
        service.module.refuse("PAIR072")
        with pytest.raises(CommandRejectedError) as refusal:
            await gnss.configure({"elevation_mask_deg": 20})
        assert refusal.value.report["elevation_mask_deg"] is SettingStatus.NOT_APPLIED
        service.module.ignore(times=None)
        with pytest.raises(CommandTimeoutError, match="within 60 s"):
            await gnss.execute("PAIR051", timeout=float("inf"))


@virtual_time
async def test_many_calls_at_once_each_get_their_own_reply():
    async with served("l89") as service, connect(service.url) as gnss:
        ids = [1200, 1201, 1228, 1303] * 40
        replies = await asyncio.gather(*(gnss.execute(f"PSTMGETPAR,{id}") for id in ids))
        assert [reply.id for reply in replies] == ids


@virtual_time
async def test_assistance_files_are_the_clients_own(tmp_path):
    file, steps = tmp_path / "orbits.txt", []
    async with served("teseo-vi") as service, connect(service.url) as gnss:
        for text in (assistance.aged(minutes=1), assistance.PLAIN):
            file.write_text(text)
            await gnss.load_assistance(file, progress=lambda *step: steps.append(step))
        assert set(assistance.bodies(assistance.aged(minutes=1))[-2:]) <= {*service.module.received}
        assert (6, 6) in steps
        await gnss.wait_for_fix()
        saved = await gnss.save_assistance(file)
        assert file.read_text().count("$PSTMEPHEM") == saved.ephemerides > 0
        before = file.read_text()
        service.module.ignore("PSTMDUMPALMANAC", times=None)
        with pytest.raises(GnssError):
            await gnss.save_assistance(file)
        assert file.read_text() == before
        file.write_text(before.replace("module: teseo-vi", "module: l89"))
        with pytest.raises(InputError, match=f"Cannot use {file}: it was saved from"):
            await gnss.load_assistance(file)


@virtual_time
async def test_a_survey_tells_its_progress_and_lets_others_ask_meanwhile():
    steps = []
    async with served("l26-t") as service, connect(service.url) as a, connect(service.url) as b:
        survey = asyncio.create_task(a.survey_in(30, progress=lambda *step: steps.append(step)))
        await until(lambda: steps)
        await b.version()
        assert not survey.done()
        assert (await survey).latitude == pytest.approx((await b.timing_health()).position.latitude)
        assert steps[-1] == (30, 30)
        assert 0 < await a.time_to_first_fix("hot") < 10
        assert 0 < (await a.first_fix_trials("warm", 2)).median_s < 60


@virtual_time
async def test_corrections_go_in_and_frames_come_out():
    async with served("l89-r2") as service, connect(service.url) as gnss:
        await gnss.send_corrections(FRAME * 3)
        await until(lambda: service.module.corrections == FRAME * 3)
        frames = gnss.rtcm_frames()
        service.module.inject(FRAME)
        assert (await anext(frames)).data == FRAME
        assert service.gnss.stats.correction_frames_sent == 3


@virtual_time
async def test_a_clients_reboot_is_an_event_for_the_others():
    async with served("l89") as service, connect(service.url) as a, connect(service.url) as b:
        await b.wait_for_fix()
        events = b.events()
        await a.reboot()
        assert (await anext(each async for each in events if each.kind == "reboot")).commanded


@virtual_time
async def test_a_named_profile_has_to_be_the_services():
    async with served("l89") as service:
        async with connect(service.url, profile="l89", baudrate="auto") as gnss:
            assert await gnss.version()
        with pytest.raises(InputError, match="has the profile l89, not l89-r2"):
            async with connect(service.url, profile="l89-r2"):
                pass
