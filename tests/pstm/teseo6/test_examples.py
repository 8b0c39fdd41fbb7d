"""Every PSTM output example of the Teseo VI manual whose checksum is good."""

# ruff: noqa: E501  (wire lines stay whole)

import datetime
import re

import pytest

from tests.support import line, shared
from tests.support.cells import decode

ZEROS = ",00000000" * 8
GLONASS_FRAME = "0DF30363100697D1557CB70CA9852A031A0C100654AE"
UTC = datetime.UTC


def _registers(first, values):
    pairs = enumerate(bytes.fromhex(values), first)
    return {"registers": tuple({"address": at, "value": value} for at, value in pairs)}


def _residuals(pair, *items):
    residuals = tuple({"satellite_id": id_, "residual_dm": dm} for id_, dm in items)
    return {"pair": pair, "residuals": residuals}


def _row(store, page, first_line, *values):
    padded = (*values, *[0] * (8 - len(values)))
    return {"store": store, "page": page, "first_line": first_line, "values": padded}


EXAMPLES = {
    "$PSTMSBAS,1,2,123,27,140,44*1A": {
        "used": True, "tracking": "decoded", "prn": 123, "elevation_deg": 27, "azimuth_deg": 140,
        "cn0_dbhz": 44,
    },
    "$PSTMUTC,142417.000,19112019,1258208657,18,1*55": {
        "time": datetime.time(14, 24, 17, tzinfo=UTC), "date": datetime.date(2019, 11, 19),
        "since_1980_s": 1258208657, "gps_offset_s": 18, "gps_offset_validity": "stored",
    },
    "$PSTMKFCOV,8.7,50.9,25.4,150.7,0.4,0.1,0.0,0.2*49": {
        "position_sd_m": 8.7, "north_variance_m2": 50.9, "east_variance_m2": 25.4,
        "vertical_variance_m2": 150.7, "velocity_sd_mps": 0.4, "north_variance_m2ps2": 0.1,
        "east_variance_m2ps2": 0.0, "vertical_variance_m2ps2": 0.2,
    },
    "$PSTMIFBRES,0,6,9,-0.3,6,56.6,3,22.8,30,-29.1,4,-32.8,7,-17.2*10": _residuals(
        "gps_l2c_l1", (9, -0.3), (6, 56.6), (3, 22.8), (30, -29.1), (4, -32.8), (7, -17.2)
    ),
    "$PSTMIFBRES,1,5,69,-53.2,68,25.5,71,23.6,77,-10.1,72,14.2*0D": _residuals(
        "glonass_g2_g1", (69, -53.2), (68, 25.5), (71, 23.6), (77, -10.1), (72, 14.2)
    ),
    "$PSTMIFBRES,2,2,145,-129.7,152,129.7*38": _residuals(
        "beidou_b2i_b1i", (145, -129.7), (152, 129.7)
    ),
    "$PSTMIFBESTDATA,0,1,0,0,9,2428,0,5,24,4,60,60,-56.198,-0.46237,0.03814,200.0,3.000,1.000*3F": {
        "pair": "gps_l2c_l1", "alarm": True, "updated": False, "constellations_in_alarm": set(),
        "main_tracking_mode": 0, "second_tracking_mode": 9, "bias_dm": 2428, "integrity": "ok",
        "ranges_available": 5, "ranges_used": 24, "mean_samples": 4, "pseudorange_rate_samples": 60,
        "carrier_rate_samples": 60, "mean": -56.198, "pseudorange_rate": -0.46237,
        "carrier_rate": 0.03814, "mean_limit": 200, "pseudorange_rate_limit": 3,
        "carrier_rate_limit": 1,
    },
    "$PSTMIFBESTDATA,2,1,0,7,7,-411,1,2,24,0,0,0,12.568,-0.43576,0.13851,500.0,51.000,17.000*05": {
        "pair": "beidou_b2i_b1i", "second_tracking_mode": 7, "bias_dm": -411, "integrity": "alarm",
    },
    "$PSTMIFBESTDATA,5,1,0,3,12,-2598,0,5,24,4,60,60,9.411,0.33952,0.00241,200.0,3.000,1.000*19": {
        "pair": "galileo_e5b_e1", "second_tracking_mode": 12, "bias_dm": -2598, "mean": 9.411,
    },
    "$PSTMBIASDATA,0.00,3,0.03,0.00*3D": {
        "glonass_delay_m": 0, "broadcast_valid": True, "estimate_valid": True,
        "galileo_broadcast_m": 0.03, "galileo_estimate_m": 0,
    },
    "$PSTMSPFQ,7,32*38": {"entries": ({"indicator": 7, "satellite_id": 32},)},
    "$PSTMPV,160635.000,4055.10928,N,01416.56027,E,026.96,M,0.2,0.0,0.1,22.6,12.8,5.8,17.2,10.9,"
    "18.8,5.5,4.1,1.7,4.6,0.0,2.7*70": {
        "time": datetime.time(16, 6, 35, tzinfo=UTC), "latitude": pytest.approx(40.918488),
        "longitude": pytest.approx(14.2760045), "altitude_m": 26.96, "north_mps": 0.2,
        "east_mps": 0, "vertical_mps": 0.1,
        "position_root_covariance_m": (22.6, 12.8, 5.8, 17.2, 10.9, 18.8),
        "velocity_root_covariance_mps": (5.5, 4.1, 1.7, 4.6, 0.0, 2.7),
    },
    "$PSTMPVRAW,144056.000,5131.12414,N,00005.31484,W,2,09,1.2,043.31,M,47.0,M,-0.6,0.1,0.6*58": {
        "time": datetime.time(14, 40, 56, tzinfo=UTC), "latitude": pytest.approx(51.5187357),
        "longitude": pytest.approx(-0.08858067), "quality": "differential", "satellites_used": 9,
        "hdop": 1.2, "altitude_m": 43.31, "geoid_separation_m": 47, "north_mps": -0.6,
        "east_mps": 0.1, "vertical_mps": 0.6,
    },
    "$PSTMEPE,1.4,2.4*49": {"horizontal_m": 1.4, "vertical_m": 2.4},
    "$PSTMRFAGC,1,21,0,14,0,9,0,12,64,12,64,12,64,0,0,0,3f,0,0,0*21": {
        "rfa_gain": 1, "vga_1": 21, "pre_vga_1": 0, "vga_2": 14, "vga_3": 9, "wanted_dbfs_1": 12,
        "actual_dbfs_3": 64, "adc_overload": 0, "adc_overload_on": 0x3F, "overloads": (0, 0, 0),
    },
    "$SPTMPD,-452.000,-3.016,-446.062,-0.484,-0.625,-282.938,0.000*0A": {
        "type": "PSTMPD", "glonass_m": -452, "galileo_m": -3.016, "beidou_m": -446.062,
        "gps_l5_m": -0.484, "galileo_e5_m": -0.625, "beidou_b2a_m": -282.938, "navic_m": 0,
    },
    "$PSTMRSS,255,00005C00,00000C00*53": {
        "error": "no_error",
        "signals_in_alarm": {"navic_l5", "gps_l5", "galileo_e5a", "beidou_b2a"},
        "monitors_in_alarm": {"narrowband_interference", "pps"},
    },
    "$PSTMVER,GNSSLIB_10.3.0.0*7A": {"part": "gnss_library", "version": "GNSSLIB_10.3.0.0"},
    "$PSTMVER,FreeRTOS_V10.4.4*51": {"part": "operating_system"},
    "$PSTMVER,GPSAPP_4.0.0*19": {"part": "application"},
    "$PSTMVER,BINIMG_STA8600_6_5_3*09": {"part": "binary_image"},
    "$PSTMVER,SWCFG_92000003*66": {"part": "configuration"},
    "$PSTMFEDUMP,00,fd,01,01,02,1f,03,ff,04,00,05,01,06,f0,07,36*13": _registers(0, "fd011fff0001f036"),
    "$PSTMFEDUMP,08,36,09,01,0a,7f,0b,ff,0c,ff,0d,7f,0e,11,0f,12*14": _registers(8, "36017fffff7f1112"),
    "$PSTMFEDUMP,10,19,11,f9,12,4e,13,03,14,6b,15,2b,16,05,17,2e*46": _registers(16, "19f94e036b2b052e"),
    "$PSTMFEDUMP,18,0f,19,36,1a,00,1b,00,1c,c7,1d,13,1e,10,1f,e0*42": _registers(24, "0f360000c71310e0"),
    "$PSTMFEDUMP,20,00,21,01,22,01,23,ff,24,1a,25,28,26,e0,27,7f*4B": _registers(32, "000101ff1a28e07f"),
    "$PSTMFEDUMP,28,30,29,1a,2a,28,2b,e0,2c,7f,2d,ff,2e,00,2f,ff*4E": _registers(40, "301a28e07fff00ff"),
    "$PSTMFEDUMP,30,00,31,01,32,2c,33,2c,34,2e,35,2c,36,00,37,61*15": _registers(48, "00012c2c2e2c0061"),
    "$PSTMFEDUMP*15": {"registers": ()},
    "$PSTMIONOPARAMS,0,1,6,2,255,254,41,6,255,248*3A": {
        "constellation": "gps", "available": True, "alpha": (6, 2, 255, 254), "beta": (41, 6, 255, 248),
    },
    "$PSTMIONOPARAMS,7,1,3,18,236,48,73,192,127,129*36": {
        "constellation": "beidou", "alpha": (3, 18, 236, 48), "beta": (73, 192, 127, 129),
    },
    "$PSTMIONOPARAMS,3,1,123,15,316,0,0,0,0,0*33": {
        "constellation": "galileo", "ionisation": (123, 15, 316), "disturbed": (False,) * 5,
    },
    "$PSTMIFB,950,100,0,0,0,0,0,0,0,0,0,0*5A": {"gps_l2c_dm": 950, "glonass_g2_dm": 100},
    "$PSTMSNREADINVALID*44": {"type": "PSTMSNREAD", "serial_number": None},
    "$PSTMGETPAR,1,P19,L02,F00,6.330000e-07*15": {"page": 19, "line": 2, "field": 0, "value": 6.33e-7},
    "$PSTMGETPAR,1,P02,0,3fc00000,00000600,00000000,ffffffff,00000000,00000000,00000000,00000000*70":
        _row("current", 2, 0, 0x3FC00000, 0x600, 0, 0xFFFFFFFF),
    "$PSTMGETPAR,2,P00,0,aef5321a,b0134ac0,3f855aa0,def0a534,90000001,00000000,00000000,00000000*70":
        _row("default", 0, 0, 0xAEF5321A, 0xB0134AC0, 0x3F855AA0, 0xDEF0A534, 0x90000001),
    f"$PSTMGETPAR,2,P00,8{ZEROS}*79": _row("default", 0, 8),
    f"$PSTMGETPAR,2,P01,0{ZEROS}*70": _row("default", 1, 0),
    "$PSTMGETPAR,2,P01,8,00000000,00000000,00000000,00000000,0e801100,0100000c,0200000a,0100000c*76":
        _row("default", 1, 8, 0, 0, 0, 0, 0xE801100, 0x100000C, 0x200000A, 0x100000C),
    "$PSTMGETPAR,2,P02,0,3fc00000,00000600,00000000,ffffffff,00000000,00000000,00000000,00000000*73":
        _row("default", 2, 0, 0x3FC00000, 0x600, 0, 0xFFFFFFFF),
    "$PSTMGETPAR,2,P02,8,6019f861,0140000a,00000000,ffffffef,00000000,00000000,00000000,00000000*7B":
        _row("default", 2, 8, 0x6019F861, 0x140000A, 0, 0xFFFFFFEF),
    "$PSTMGETPAR,2,P63,0,41464544,20544c55,43205746,00004746,00000000,00000000,00000000,00000000*22":
        _row("default", 63, 0, 0x41464544, 0x20544C55, 0x43205746, 0x4746),
    f"$PSTMGETPAR,2,P63,8{ZEROS}*7C": _row("default", 63, 8),
    "$PSTMSETPAROK, P35, L00, F01, 00aaaaaa*42": {"page": 35, "line": 0, "field": 1, "value": 0xAAAAAA},
    "$PSTMSETPAROK, P19, L00, F00, 2.223333e+02*1D": {"page": 19, "value": 222.3333},
    "$PSTMSETPAROK, P19, L00, F00, 9.900000e-01*1A": {"page": 19, "value": 0.99},
    "$PSTMSETPARLINEOK,P35,L00,00000abc*77": {"page": 35, "line": 0, "value": 0xABC},
}  # fmt: skip

# With a misprint undone, each of these fits the checksum that the manual prints.
MENDED = {
    **{
        f"$PSTMNAVM,1,{id_},{GLONASS_FRAME}*{check}": {
            "kind": "glonass", "satellite_id": int(id_), "data": bytes.fromhex(GLONASS_FRAME),
        }
        for id_, check in re.findall(r"(\d+):(\w+)", "83:15 71:18 84:12 90:17 82:14 72:1B 87:11 91:16")
    },
    "$PSTMRFI,1,42.00000000,f,000,00000019,004,,,33044655,,,,,,,,,,3f,0,0,47,0,37,0,1,0,"
    "16640,16640,16640,16640*4D": {
        "part": 1, "tow_s": 42, "narrowband_paths": (1, 2, 3, 4), "notch_filters": (),
        "narrowband_signals": {"gps_l1ca", "galileo_e1", "sbas"},
        # 33044655 is 63 * 2**19 + 14511, and 32 * 1023000 / pi * acos(14511 / 262144) is 15790893.
        "interferers": (
            {"number": 2, "power": 252, "frequency_hz": pytest.approx(15790893), "word": 33044655},
        ),
        "gain_validity_bits": (0, 1, 2, 3, 4, 5), "vga_1": 0, "vga_2": 47, "vga_3": 37,
        "rfa_gain": None, "jammed_paths": (1,), "jammed_signals": set(), "noise_floors": (16640,) * 4,
    },
    "$PSTMRFI,2,42.00000000,f,000,00000019,000,,,,,,,,,,,,,7,0,0,0,,,,1,0,16640,16640,16640,16640*19": {
        "part": 2, "narrowband_paths": (5, 6, 7, 8), "interferers": (), "vga_1": None,
        "rfa_gain": 0, "external_g2": 0, "external_gc": 0, "jammed_paths": (1,),
    },
    "$PSTMGETPAR,1,P01,L14,0x0200000a*3D": {"page": 1, "line": 14, "value": 0x200000A},
}  # fmt: skip


def good_examples():
    text = shared("manuals", "teseo-vi.txt").read_text()
    text = re.sub(r"(?m)(?<=[0-9a-f])\n(?=[0-9a-f*]+$)", "", text)  # long examples are wrapped
    found = re.findall(r"\$((?:PSTM|SPTM)[ -#%-)+-~]*)\*([0-9A-Fa-f]{2})\b", text)
    return {
        f"${body}*{check}" for body, check in found if line(body)[-4:-2].decode() == check.upper()
    }


@pytest.mark.parametrize(("text", "values"), (EXAMPLES | MENDED).items())
def test_example(text, values):
    message = decode("teseo-vi", text)
    assert message.model_dump(include=set(values)) == values
    assert message.extra == ()


def test_no_example_is_missed():
    # Bare OK and ERROR lines are tested with their commands, and orbits below.
    tested_elsewhere = re.compile(r"\$PSTM(\w+(OK|ERROR)\*|EPHEM,|ALMANAC,)")
    assert {text for text in good_examples() if not tested_elsewhere.match(text)} == set(EXAMPLES)


def test_orbit_examples_keep_their_bytes():
    rows = [text for text in good_examples() if text.startswith(("$PSTMEPHEM,", "$PSTMALMANAC,"))]
    assert len(rows) > 20
    for text in rows:
        address, satellite, _, digits = text[1:-3].split(",")
        message = decode("teseo-vi", text)
        assert (message.type, message.satellite_id) == (address, int(satellite))
        assert message.data.hex() == digits.strip()
