"""The alert rules, judged by promtool."""

import json
import re

from gnssdrv import connect
from gnssdrv.outputs import metrics_server
from tests.support import ROOT, program
from tests.support.gateway import http, output_of
from tests.support.recordings import until

RULES = ROOT / "examples" / "gateway" / "alerts.yml"
AGE, MINUTES = "gnssdrv_sentence_age_seconds{}", 30
CONFIG = 'gnssdrv_part_state{part="config",state="waiting"}'
HEALTHY = {
    "up{}": 1,
    "gnssdrv_link_up{}": 1,
    AGE: 0.4,
    "gnssdrv_fix_valid{}": 1,
    "gnssdrv_reconnects_total{}": 9,
    "gnssdrv_ntrip_age_seconds{}": 1,
    "gnssdrv_clock_offset_seconds{}": -0.9,
    "gnssdrv_pps_valid{}": 1,
    "gnssdrv_position_held{}": 1,
    CONFIG: 0,
    'gnssdrv_part_state{part="chrony",state="waiting"}': 1,
    'gnssdrv_part_state{part="mqtt",state="failing"}': 0,
    'gnssdrv_health{kind="antenna",state="normal"}': 1,
    'gnssdrv_health{kind="antenna",state="short"}': 0,
    'gnssdrv_health{kind="jamming",state="warning"}': 1,
    'gnssdrv_health{kind="spoofing",state="alarm"}': 0,
}
DEAD = {
    AGE: 600,
    "gnssdrv_link_up{}": " ".join("01" * MINUTES),
    "gnssdrv_fix_valid{}": 0,
    "gnssdrv_reconnects_total{}": "0+5x60",
    'gnssdrv_part_state{part="receiver",state="failing"}': 1,
    CONFIG: 1,
}
CASES = [
    (None, {}),
    (None, {"gnssdrv_position_held{}": 0}),
    (None, {"gnssdrv_fix_valid{}": "1x25 0x10"}),
    ("GnssServiceDown", {"up{}": 0}),
    ("GnssModuleSilent", DEAD),
    ("GnssNoFix", {"gnssdrv_fix_valid{}": 0}),
    ("GnssPartFailing", {'gnssdrv_part_state{part="mqtt",state="failing"}': 1}),
    ("GnssSettingsNotInForce", {CONFIG: 1}),
    ("GnssAntennaFault", {'gnssdrv_health{kind="antenna",state="short"}': 1}),
    ("GnssAlarm", {'gnssdrv_health{kind="spoofing",state="alarm"}': 1}),
    ("GnssLinkUnstable", {"gnssdrv_reconnects_total{}": "0+1x60"}),
    ("GnssCorrectionsOld", {"gnssdrv_ntrip_age_seconds{}": 90}),
    ("GnssClockOff", {"gnssdrv_clock_offset_seconds{}": -3}),
    ("GnssPulseInvalid", {"gnssdrv_pps_valid{}": 0}),
    ("GnssHoldLost", {"gnssdrv_position_held{}": "1x5 0x60"}),
]


def promtool_case(alert, changes):
    series = [
        {
            "series": name.replace("{", '{job="gnssdrv",instance="roof",'),
            "values": value if isinstance(value, str) else f"{value}+0x{MINUTES}",
        }
        for name, value in (HEALTHY | changes).items()
    ]
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": f"{MINUTES}m",
        "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] if alert else [],
    }
    return {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}


async def test_each_fault_fires_its_own_alert_alone_and_a_healthy_gateway_none(tmp_path):
    assert set(re.findall(r"alert: (\w+)", RULES.read_text())) == {a for a, _ in CASES} - {None}
    tests = {"rule_files": [str(RULES)], "tests": [promtool_case(*each) for each in CASES]}
    (file := tmp_path / "tests.yml").write_text(json.dumps(tests))
    assert "SUCCESS" in await output_of(program("promtool"), "test", "rules", file)


async def test_the_rules_name_only_metrics_that_are_served():
    parts = {
        "ntrip": {"state": "ok", "age_s": 1},
        "chrony": {"state": "ok", "clock_offset_s": 0.1},
        "survey": {"state": "ok", "held": True},
    }
    async with (
        connect("sim://l26-p?speed=10") as gnss,
        metrics_server(gnss, 0, status=lambda: parts) as server,
    ):
        await gnss.wait_for_fix()
        await until(lambda: gnss.health.timing)
        _, text = await http(server.address, "/metrics")
    served = set(re.findall(r"^gnssdrv_\w+", text, re.M))
    assert set(re.findall(r"gnssdrv_\w+", RULES.read_text())) <= served
