"""Configuration of each simulated module. The wire lines are worked out from the manuals."""

import asyncio
import dataclasses
import re
import tomllib

import pytest

import gnssdrv
from gnssdrv import Config, InputError, InvalidCommandError, UnsupportedCommandError, profiles
from gnssdrv.sim import Faults
from tests.support import ROOT
from tests.support.configuring import EXAMPLE, MODULES, bench, output, writes
from tests.support.virtual import virtual_time

SAVE_AND_RESET = ["PSTMSAVEPAR", "PSTMSRR"]
R2_EXAMPLE = {**EXAMPLE, "constellations": ["gps", "galileo", "irnss"]}
FENCE = {"latitude": 31.839225, "longitude": 117.2164527777777, "radius_m": 200}


@pytest.mark.parametrize(
    ("name", "sixth", "lists"),
    [
        ("l26-t", "", ["PSTMCFGMSGL,0,1,00080042,7ec22000"]),
        ("l26-p", "", ["PSTMCFGMSGL,0,1,00080042,7ec20000"]),
        ("l89", ",0", ["PSTMCFGMSGL,0,1,00080042,7ec20000", "PSTMCFGMSGL,1,1,00080042,7ec20000"]),
    ],
)
@virtual_time
async def test_the_example_on_teseo_3(name, sixth, lists):
    async with bench(name) as (sim, gnss):
        plan = await gnss.plan_config(EXAMPLE)
        assert writes(sim) == []
        report = await gnss.configure(EXAMPLE)
        assert sim.received[0] == "PSTMGETPAR,1101"
        assert writes(sim) == list(plan.lines)
        assert plan.lines == (
            "PSTMCFGPORT,0,0,1,115200",
            f"PSTMCFGCONST,2,0,2,0,0{sixth}",
            "PSTMCFGTDATA,1964,3443,0.2,00000012",
            *lists,
            *SAVE_AND_RESET,
            "PSTMSETTHPOS,15,10",
        )
        assert dict(report) == {
            "constellations": "unreadable" if name == "l89" else "verified",
            "fix_interval_ms": "verified",
            "sentences": "verified",
            "baudrate": "verified",
            "elevation_mask_deg": "until_reset",
        }
        assert (report.saved, report.reset, sim.flash_writes) == (True, True, 1)
        assert any("min_cn0_dbhz to 15" in note for note in report.notes)
        assert gnss.baudrate == sim.baudrate == 115200
        await asyncio.sleep(30)  # the sky view forgets the others
        types, interval_ms = await output(gnss)
        assert (types - {"PSTMDRSENMSG"}, interval_ms) == ({"RMC", "GGA", "GSV"}, 200)
        assert {s.constellation for s in gnss.latest_fix.satellites} - {"sbas"} == {
            "gps",
            "galileo",
        }


@virtual_time
async def test_the_example_on_the_l89_r2():
    async with bench("l89-r2") as (sim, gnss):
        plan = await gnss.plan_config(R2_EXAMPLE)
        report = await gnss.configure(R2_EXAMPLE)
        assert writes(sim) == list(plan.lines)
        assert plan.lines == (
            *("PAIR864,0,0,115200", "PAIR066,1,0,1,0,0,1", "PAIR072,10"),
            *("PAIR062,1,0", "PAIR062,2,0", "PAIR062,5,0", "PAIR050,200"),
            *("PAIR382,1", "PAIR003", "PAIR513", "PAIR002"),
        )
        assert dict(report) == dict.fromkeys(EXAMPLE, "verified") | {
            "baudrate": "awaiting_power_cycle"
        }
        assert "lost until the power cycle" in report.notes[-1]
        assert gnss.baudrate == sim.baudrate == 9600
        await asyncio.sleep(10)
        assert dict(await gnss.configure(R2_EXAMPLE)) == dict.fromkeys(EXAMPLE, "unchanged") | {
            "baudrate": "awaiting_power_cycle"
        }
        assert (writes(sim), sim.flash_writes) == ([], 1)
    sim.power_cycle()
    async with gnssdrv.connect(sim, baudrate=115200) as gnss:
        assert set((await gnss.configure(R2_EXAMPLE)).values()) == {"unchanged"}
        assert (await output(gnss))[1] == 200


@virtual_time
async def test_an_l89_r2_that_waits_for_its_power_cycle_on_a_full_line_is_left_alone():
    async with bench("l89-r2", faults=Faults(paced=True)) as (sim, gnss):
        assert "cycle the power now" in (await gnss.configure(R2_EXAMPLE)).notes[-1]
        await asyncio.sleep(30)
        sim.received.clear()
        report = await gnss.configure(R2_EXAMPLE)
        assert set(report.values()) == {"unchanged", "awaiting_power_cycle"}
        assert (writes(sim), sim.flash_writes) == ([], 1)
    sim.power_cycle()
    async with gnssdrv.connect(sim, baudrate=115200) as gnss:
        assert set((await gnss.configure(R2_EXAMPLE)).values()) == {"unchanged"}


@virtual_time
async def test_so_it_is_if_a_reply_does_not_get_through():
    async with bench("l89-r2", faults=Faults(paced=True)) as (sim, gnss):
        await gnss.configure(R2_EXAMPLE)
        await asyncio.sleep(30)
        sim.received.clear()
        sim.ignore("PAIR063", times=None)
        with pytest.raises(gnssdrv.CommandTimeoutError, match="fills the line at 9600"):
            await gnss.configure(R2_EXAMPLE)
        assert (writes(sim), sim.flash_writes) == ([], 1)


@virtual_time
async def test_constellations_are_added_after_the_output_is_reduced():
    async with bench("l89-r2") as (sim, gnss):
        await gnss.configure({"constellations": ["gps"]})
        sim.received.clear()
        await gnss.configure({**R2_EXAMPLE, "sentences": ["RMC", "GGA", "GSV", "GSA", "VTG"]})
        assert writes(sim)[2:5] == ["PAIR062,1,0", "PAIR066,1,0,1,0,0,1", "PAIR050,200"]


@virtual_time
async def test_a_saved_rate_that_could_not_be_read_is_not_undone_by_a_guess():
    async with bench("l89-r2") as (sim, gnss):
        await gnss.set_baudrate(115200)
        sim.ignore("PAIR865", times=None)
        sim.refuse("PAIR072")
        with pytest.raises(gnssdrv.CommandRejectedError):
            await gnss.configure({"baudrate": 115200, "elevation_mask_deg": 10})
        assert "PAIR864,0,0,9600" not in sim.received


@virtual_time
async def test_a_reading_with_gaps_says_so(caplog):
    async with bench("l89-r2") as (sim, gnss):
        sim.ignore("PAIR073", times=None)
        assert (await gnss.read_config()).elevation_mask_deg is None
        assert "left out" in caplog.text and "PAIR073" in caplog.text


WIRE = [
    ("l89-r2", {"min_cn0_dbhz": 15}, ["PAIR058,15", "PAIR513"], "verified"),
    ("l89-r2", {"sbas": False}, ["PAIR410,0", "PAIR513"], "verified"),
    ("l89-r2", {"antenna": {"path": "external"}}, ["PQTMCFGANTENNA,1,2", "PAIR513"], "verified"),
    ("l89-r2", {"interference": {"cancellation": False}}, ["PAIR074,0", "PAIR513"], "verified"),
    ("l89-r2", {"interference": {"detection": True}}, ["PAIR391,1", "PAIR513"], "unreadable"),
    ("l89-r2", {"pps": {"mode": "fix_3d"}}, ["PAIR752,2,100", "PAIR513"], "unreadable"),
    (
        "l89-r2",
        {"enable_sentences": ["ZDA"], "disable_sentences": ["GLL"]},
        ["PAIR062,1,0", "PAIR062,6,1", "PAIR513"],
        "verified",
    ),
    (
        "l26-t",
        {"disable_sentences": ["RMC", "PSTMANTENNASTATUS"]},
        ["PSTMCFGMSGL,0,1,00180016,7ec22000", *SAVE_AND_RESET],
        "verified",
    ),
    ("l26-t", {"sbas": False}, ["PSTMSBASSERVICE,7"], "until_reset"),
    ("l89", {"sbas": True}, ["PSTMSBASSERVICE,15"], "until_reset"),
    (
        "l26-p",
        {"min_cn0_dbhz": 20, "elevation_mask_deg": 0},
        ["PSTMSETTHTRK,7,0", "PSTMSETTHPOS,20,0"],
        "until_reset",
    ),
    (
        "l26-t",
        {"pps": {"width_ms": 100, "delay_ns": 25, "inverted": True, "time_scale": "GPS"}},
        ["PSTMPPS,2,5,0.1", "PSTMPPS,2,4,25", "PSTMPPS,2,6,1", "PSTMPPS,2,19,1"],
        "until_reset",
    ),
    ("skg121", {"pps": {"mode": "fix_3d"}}, ["PSTMPPS,2,8,3", "PSTMPPS,2,1,1"], "until_reset"),
    ("l26-t", {"pps": {"mode": "always"}}, ["PSTMPPS,2,8,1", "PSTMPPS,2,1,1"], "until_reset"),
    ("teseo-vi", {"pps": {"mode": "off"}}, ["PSTMPPS,2,1,0"], "until_reset"),
    ("teseo-vi", {"pps": {"output": "odd_seconds"}}, ["PSTMPPS,2,2,2"], "until_reset"),
    (
        "l89",
        {"antenna": {"path": "internal", "powered": False}},
        ["PSTMSETANTSENSOPMODE,1", "PSTMSETANTSENSMANUAL,2,2,0,0"],
        "until_reset",
    ),
    ("skg121", {"antenna": {"path": "auto"}}, ["PSTMSETANTSENSOPMODE,0"], "until_reset"),
    (
        "teseo-vi",
        {"antenna": {"powered": True}},
        ["PSTMSETANTSENSOPMODE,1", "PSTMSETANTSENSMANUAL,01,00,0,0"],
        "until_reset",
    ),
    (
        "l89",
        {"interference": {"gps_notch": "on"}},
        ["PSTMCFGAJM,1,2", *SAVE_AND_RESET],
        "unreadable",
    ),
    (
        "l26-t",
        {"odometer": {"enabled": True, "report_distance_m": 0}},
        ["PSTMCFGODO,1,0,0,0", *SAVE_AND_RESET],
        "unreadable",
    ),
    ("l89", {"geofences": []}, ["PSTMCFGGEOFENCE,0,1", *SAVE_AND_RESET], "unreadable"),
    (
        "l26-p",
        {"geofences": [FENCE], "geofence_confidence_percent": 95},
        [
            "PSTMCFGGEOFENCE,1,2",
            "PSTMCFGGEOCIR,0,1,31.839225,117.2164527777777,200",
            *(f"PSTMCFGGEOCIR,{n},0,0,0,0" for n in (1, 2, 3, 4)),
            *SAVE_AND_RESET,
        ],
        "unreadable",
    ),
    (
        "skg121",
        {"constellations": ["gps", "navic"], "sentences": ["RMC", "GGA"]},
        ["PSTMCFGCONST,2,0,0,0,0,2", "PSTMCFGMSGL,0,1,00000042,7ec20000", *SAVE_AND_RESET],
        "unreadable",
    ),
    (
        "teseo-vi",
        {"enable_sentences": ["PSTMSBASM"]},
        ["PSTMSETPAR,32,6,0,1,0x8000", *SAVE_AND_RESET],
        "verified",
    ),
    (
        "teseo-vi",
        {"enable_sentences": ["PSTMNAVM"], "disable_sentences": ["GBS"]},
        [
            *("PSTMSETPAR,21,1,0,1,0x10", "PSTMSETPAR,32,6,0,1,0x20"),
            *("PSTMSETPAR,32,6,0,2,0x2000", *SAVE_AND_RESET),
        ],
        "verified",
    ),
    # Bits 0, 11 and 17 are GPS L1 C/A, L5 and L1C; 3 and 12 are Galileo E1 and E5a.
    (
        "teseo-vi",
        {"constellations": ["gps", "galileo"]},
        ["PSTMSETCONSTMASK,137225,0,6153"],
        "until_reset",
    ),
    ("teseo-vi", {"constellations": ["glonass"]}, ["PSTMSETCONSTMASK,2,0"], "until_reset"),
]


@pytest.mark.parametrize(("name", "config", "lines", "status"), WIRE)
@virtual_time
async def test_each_setting(name, config, lines, status):
    async with bench(name) as (sim, gnss):
        assert set((await gnss.configure(config)).values()) == {status}
        assert writes(sim) == lines
        assert sim.flash_writes == (status != "until_reset")
        if status == "verified":
            assert not (await gnss.plan_config(config)).changes
            assert set((await gnss.configure(config)).values()) == {"unchanged"}
            assert (writes(sim), sim.flash_writes) == ([], 1)
            await gnss.configure(config, force=True)
            assert sim.flash_writes == 2


@pytest.mark.parametrize(
    ("name", "config", "error", "text"),
    [
        ("l26-t", {"constellations": ["glonass", "beidou"]}, InvalidCommandError, "together"),
        ("l26-p", {"constellations": ["gps", "navic"]}, InvalidCommandError, "navic"),
        ("l89-r2", EXAMPLE, InvalidCommandError, "constellations: .* one of"),
        ("l89-r2", {"sbas": False, "min_cn0_dbhz": 40}, InvalidCommandError, "min_cn0.*9 to 37"),
        ("l89-r2", {"pps": {"width_ms": 10}}, InputError, "needs pps.mode"),
        ("l89-r2", {"pps": {"mode": "always", "width_ms": 0.5}}, InvalidCommandError, "width_ms"),
        ("l89-r2", {"odometer": {"enabled": True}}, UnsupportedCommandError, "l26-p, l26-t, l89"),
        ("l89-r2", {"sentences": ["GNS"]}, UnsupportedCommandError, "GNS"),
        ("l89-r2", {"fix_interval_ms": 100}, InputError, "baudrate = 38400 or more"),
        ("l26-t", {"fix_interval_ms": 100}, InputError, "baudrate = 115200 or more"),
        ("l26-t", {"enable_sentences": ["PSTMTS"]}, InputError, "does not fit 9600"),
        ("l26-t", {"fix_interval_ms": 1}, InputError, "under 100"),
        ("l26-t", {"antenna": {"path": "auto"}}, UnsupportedCommandError, "antenna.path"),
        ("l26-t", {"pps": {"mode": "after_first_fix"}}, UnsupportedCommandError, "pps.mode"),
        ("l26-t", {"elevation_mask_deg": -5}, InvalidCommandError, "elevation_mask_deg"),
        ("l26-p", {"baudrate": 9600}, InputError, "baudrate = 115200 or more"),
        ("l26-p", {"disable_sentences": ["PSTMDRSENMSG"]}, UnsupportedCommandError, "no way"),
        ("l89", {"sentences": ["PSTMOD"]}, UnsupportedCommandError, "mean PSTMODO"),
        ("l89", {"odometer": {"periodic": False}}, InputError, "needs odometer.enabled"),
        ("l89", {"geofences": [FENCE] * 6}, InputError, "holds 5"),
        ("skg121", EXAMPLE, UnsupportedCommandError, "fix_interval_ms, elevation_mask_deg"),
        ("skg121", {"sentences": []}, InputError, "could not be found"),
        ("skg121", {"baudrate": 2400, "nmea_port": 1}, InputError, "baudrate = 9600 or more"),
        ("teseo-vi", {"fix_interval_ms": 200}, UnsupportedCommandError, "address"),
        ("teseo-vi", {"sentences": ["RMC"]}, UnsupportedCommandError, "address"),
        ("teseo-vi", {"enable_sentences": ["RMC"]}, UnsupportedCommandError, "RMC"),
        ("teseo-vi", {"antenna": {"path": "internal"}}, UnsupportedCommandError, "RF switch"),
        (
            "teseo-vi",
            {"enable_sentences": ["PSTMPV"], "disable_sentences": ["PSTMEPE"]},
            InputError,
            "share a switch",
        ),
    ],
)
@virtual_time
async def test_refused_before_any_change(name, config, error, text):
    async with bench(name) as (sim, gnss):
        with pytest.raises(error, match=text):
            await gnss.configure(config)
        assert writes(sim) == []


@virtual_time
async def test_old_firmware_is_found_out_before_any_change():
    async with bench("l89-r2", firmware="L89HANR01A04S", baudrate=115200) as (sim, gnss):
        with pytest.raises(UnsupportedCommandError, match="L89HANR01A05S"):
            await gnss.configure({"sbas": False, "fix_interval_ms": 500})
        assert writes(sim) == []


@pytest.mark.parametrize("name", MODULES)
@virtual_time
async def test_what_is_shown_applies_without_a_write(name, tmp_path):
    async with bench(name) as (sim, gnss):
        config = await gnss.read_config()
        assert config.baudrate == sim.profile.baudrate
        (path := tmp_path / "shown.toml").write_text(config.to_toml())
        assert Config.from_toml(path) == config
        assert set((await gnss.configure(path)).values()) == {"unchanged"}
        assert (writes(sim), sim.flash_writes) == ([], 0)


@pytest.mark.parametrize("name", MODULES[:-1])
@virtual_time
async def test_the_factory_output_may_return_to_the_factory_rate(name):
    profile = profiles.get(name)
    config = {"sentences": profile.default_sentences, "baudrate": profile.baudrate, "nmea_port": 1}
    async with bench(name, baudrate=921600) as (_, gnss):
        assert (await gnss.configure(config)).saved


@pytest.mark.parametrize("name", ["l26-t", "l89", "l89-r2"])
@virtual_time
async def test_the_bandwidth_check_uses_the_interval_that_the_module_has(name):
    async with bench(name, baudrate=115200) as (sim, gnss):
        await gnss.configure({"fix_interval_ms": 100, "sentences": ["RMC", "GGA"]})
    async with gnssdrv.connect(sim) as gnss:
        with pytest.raises(InputError, match="does not fit 9600"):
            await gnss.set_baudrate(9600)
        assert (await gnss.configure({"baudrate": 9600, "fix_interval_ms": 1000})).saved


@virtual_time
async def test_reserved_bits_survive():
    async with bench("l26-t") as (sim, gnss):
        await gnss.execute("PSTMCFGMSGL,0,1,80184076,12300011")
        await gnss.configure({"sentences": ["GGA"]})
        assert writes(sim)[1] == "PSTMCFGMSGL,0,1,80004022,12300001"


@virtual_time
async def test_the_high_rate_list_of_the_l89_follows_the_interval():
    async with bench("l89") as (sim, gnss):
        await gnss.configure({"baudrate": 460800, "fix_interval_ms": 100})
        assert writes(sim) == [  # the manual's own example
            "PSTMSETPAR,1130,0x00",
            "PSTMCFGPORT,0,0,1,460800",
            "PSTMCFGTDATA,1964,3443,0.1,00000012",
            "PSTMCFGMSGL,1,1,00180056,7ec20010",
            *SAVE_AND_RESET,
        ]
        await gnss.configure({"sentences": ["GGA", "RMC"]})
        assert await output(gnss) == ({"GGA", "RMC"}, 100)
        await gnss.configure({"fix_interval_ms": 1000})
        await gnss.configure({"sentences": ["GGA"]})
        assert await output(gnss) == ({"GGA"}, 1000)


@virtual_time
async def test_a_setting_that_the_reset_would_lose_is_sent_again():
    async with bench("l26-t") as (sim, gnss):
        await gnss.configure({"pps": {"delay_ns": 25}})
        assert (await gnss.configure({"pps": {"delay_ns": 25}}))["pps.delay_ns"] == "unchanged"
        await gnss.configure({"pps": {"delay_ns": 25}, "sentences": ["GGA"]})
        assert writes(sim)[-2:] == ["PSTMSRR", "PSTMPPS,2,4,25"]
        assert (await gnss.read_config()).pps.delay_ns == 25


@virtual_time
async def test_a_module_already_above_1_hz_is_suspended_for_any_save():
    async with bench("l89-r2", baudrate=115200) as (sim, gnss):
        await gnss.execute("PAIR050,500")
        await gnss.execute("PAIR062,3,5")
        sim.received.clear()
        await gnss.configure({"sbas": False, "enable_sentences": ["GSV"]})
        assert writes(sim) == ["PAIR410,0", "PAIR382,1", "PAIR003", "PAIR513", "PAIR002"]


@pytest.mark.parametrize("fault", ["refuse", "ignore"])
@pytest.mark.parametrize(
    ("name", "query", "config", "line"),
    [
        ("l89-r2", "PAIR073", {"elevation_mask_deg": 5}, "PAIR072,5"),
        ("l89-r2", "PAIR063", {"sentences": ["GGA"]}, "PAIR062,0,1"),
        ("l26-t", "PSTMGETPAR", {"sentences": ["GGA"]}, "PSTMCFGMSGL,0,1,00000002,7ec22000"),
        ("teseo-vi", "PSTMGETPAR", {"enable_sentences": ["DTM"]}, "PSTMSETPAR,32,6,0,1,0x80"),
    ],
)
@virtual_time
async def test_a_failed_read_makes_a_setting_unreadable(name, query, config, line, fault):
    async with bench(name) as (sim, gnss):
        getattr(sim, fault)(query, times=None)
        assert list((await gnss.configure(config)).values()) == ["unreadable"]
        assert line in writes(sim)
        assert getattr(await gnss.read_config(), next(iter(config))) is None


@virtual_time
async def test_jobs_do_not_interleave():
    async with bench("l26-t") as (sim, gnss):
        await asyncio.gather(
            gnss.configure({"enable_sentences": ["ZDA"]}),
            gnss.configure({"disable_sentences": ["GLL"]}),
            gnss.set_baudrate(115200),
        )
        assert writes(sim)[1::3] == ["PSTMSAVEPAR"] * 3
        assert {"ZDA", "GLL"} & (await gnss.read_config()).sentences == {"ZDA"}


@virtual_time
async def test_a_new_module_of_a_known_family_needs_only_its_profile():
    sim = gnssdrv.sim.Simulator("l89")
    seventh = dataclasses.replace(sim.profile, name="seventh")
    async with gnssdrv.connect(sim, profile=seventh) as gnss:
        assert (await gnss.configure(EXAMPLE))["sentences"] == "verified"


@virtual_time
async def test_the_nmea_profile_cannot_be_configured():
    async with gnssdrv.connect("sim://l89", profile="nmea") as gnss:
        with pytest.raises(UnsupportedCommandError, match="cannot be configured"):
            await gnss.read_config()


@pytest.mark.parametrize(
    ("block", "name"), [*((0, name) for name in MODULES), (1, "l26-t"), (1, "l26-p"), (1, "l89")]
)
@virtual_time
async def test_the_files_in_the_docs_apply(block, name):
    page = (ROOT / "docs" / "configuration.md").read_text()
    config = tomllib.loads(re.findall(r"^```toml\n(.*?)^```", page, re.M | re.S)[block])
    async with bench(name) as (_, gnss):
        assert (await gnss.configure(config))["constellations"] != "unchanged"
