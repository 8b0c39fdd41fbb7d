"""Teseo III messages for which the manuals give a table but no sound example."""

from datetime import UTC, date, time

import pytest
from pytest import approx

from gnssdrv import pstm
from tests.support.cells import decode

PPS = (
    "PSTMPPSDATA,1,0,1,2,3,1,0.250000,-10,633,420,421,634,1,3,4,10,129,07,2,9,18,1,2,3,"
    "-4.610e-09,65473980.12,26000000.45"
)
TS = (
    "PSTMTS,1,31,27191687.188,-47783.31,1,43,70,1,-15949190.28,2.5,3.5,4.5,5.5,6.5,"
    "56.09,10.00,1,7,8"
)


def case(module, text, **values):
    return pytest.param(module, text, values, id=f"{module}-{text[:28]}")


@pytest.mark.parametrize(
    ("module", "text", "values"),
    [
        case(
            "l89",
            "PSTMANTENNASTATUS,1,0,0,0",
            status="open",
            mode="auto",
            path="external",
            powered=True,
        ),
        case(
            "l26-t",
            "PSTMANTENNASTATUS,2,1,1,1",
            status="short",
            mode="manual",
            path="internal",
            powered=False,
        ),
        case("l89", "PSTMANTENNASTATUS,3,0,0,0", status="3"),
        case(
            "skg121", "PSTMANTENNASTATUS,3,0,1", status="anomalous", path="internal", powered=None
        ),
        case("l26-p", "PSTMANTENNASTATUS,0,0,0,0", type="unknown"),
        case(
            "l26-t",
            "PSTMUTC,012358.000,02122015,1133054638,16,2,00,0,02,1",
            time=time(1, 23, 58, tzinfo=UTC),
            date=date(2015, 12, 2),
            since_1980_s=1133054638,
            gps_offset_s=16,
            gps_offset_validity="received",
            glonass_offset_s=0,
            glonass_offset_validity="invalid",
            beidou_offset_s=2,
            beidou_offset_validity="stored",
        ),
        case(
            "l26-t",
            f"{PPS},5",
            enabled=True,
            valid=False,
            synchronised=True,
            output="odd_seconds",
            time_scale="utc_su",
            reference="glonass_or_beidou",
            duration_s=0.25,
            delay_ns=-10,
            gps_delay_ns=633,
            glonass_delay_ns=420,
            beidou_delay_ns=421,
            galileo_delay_ns=634,
            inverted=True,
            min_fix="fix_3d",
            min_satellites=4,
            elevation_deg=10,
            constellations={"gps", "beidou"},
            second=7,
            fix="fix_2d",
            satellites_used=9,
            leap_seconds=18,
            gps_utc_offset_ns=1,
            glonass_utc_offset_ns=2,
            galileo_utc_offset_ns=3,
            quantisation_error_s=-4.61e-9,
            pps_clock_hz=65473980.12,
            tcxo_hz=26000000.45,
            beidou_utc_offset_ns=5,
            beidou_leap_seconds=None,
        ),
        case("l89", PPS, tcxo_hz=26000000.45, beidou_utc_offset_ns=None, extra=()),
        case("l89", f"{PPS},5", beidou_utc_offset_ns=None, extra=("5",)),
        case(
            "skg121",
            "PSTMODO,022026,20190402,10,,30",
            distance_a=10,
            distance_b=None,
            distance_pon=30,
        ),
        case(
            "skg121",
            "PSTMGEOFENCESTATUS,022026,20190402,3,,2",
            circles=("inside", None, "boundary"),
        ),
        case(
            "l26-t",
            "PSTMTG,2077,305269.9994,6,80629533,2,-46783.4687,03,11,3,1,0,2076,5.5,8,2075,6.5,10",
            validity="tow_time",
            filter_options={"walking", "stop_detection"},
            constellations={"gps", "glonass", "galileo"},
            best_system="galileo",
            master_system="glonass",
            auxiliary_system="gps",
            master_week=2076,
            master_tow_s=5.5,
            master_validity="accurate_time",
            auxiliary_week=2075,
            auxiliary_tow_s=6.5,
            auxiliary_validity="ephemeris_time",
            extra=(),
        ),
        case(
            "l26-t",
            f"{TS},1,9,2,4",
            dsp_status=1,
            carrier_phase=None,
            lock_status=1,
            cn0_dbhz=43,
            track_time=70,
            ephemeris_usable=True,
            x_m=-15949190.28,
            z_m=3.5,
            vx_mps=4.5,
            range_correction_m=56.09,
            differential=True,
            differential_range_m=7,
            differential_rate_mps=8,
            predicted=True,
            prediction_age_h=9,
            prediction_sources=2,
            prediction_spacing=4,
            extra=(),
        ),
        case("l26-p", TS, cn0_dbhz=43, differential_rate_mps=8, predicted=None),
        case("l26-p", f"{TS},1,9,2,4,x", cn0_dbhz=43, extra=("x",)),
        case("l26-p", "PSTMTS,1,31,27191687.188", type="malformed"),
        case("l26-p", "PSTMDRSENMSG,1,0012345678,00042", cpu_time_us=12345678, ticks=42),
        case("l26-p", "PSTMDRSENMSG,2,12345678,1", reverse=True),
        case("l26-p", "PSTMDRSENMSG,3,12345678,42,0", ticks=42, reverse=False),
        case("l26-p", "PSTMDRSENMSG,14,12345678,00036", speed_mps=approx(10)),
        case("l26-p", "PSTMDRSENMSG,24,12345678,31,1", raw_temperature=31, valid=True),
        case(
            "l26-p",
            "PSTMDRSENMSG,30,12345678,-00012,34,16384",
            __class__=pstm.SensorAcceleration,
            raw_x=-12,
            raw_y=34,
            raw_z=16384,
        ),
        case(
            "l26-p",
            "PSTMDRSENMSG,31,12345678,1,2,-32768",
            __class__=pstm.SensorAngularRate,
            raw_z=-32768,
        ),
        case("l26-p", "PSTMDRSENMSG,7,12345678,1", type="unknown"),
        case(
            "l26-t",
            "PSTMNOTCHSTATUS,3979352,1,12345,1011,2,0,0,0,0,0",
            gps=pstm.NotchFilter(
                frequency_hz=3979352,
                locked=True,
                power=12345,
                removing_jammer=True,
                overflow=11,
                mode="auto",
            ),
            glonass=pstm.NotchFilter(
                frequency_hz=0, locked=False, power=0, removing_jammer=False, overflow=0, mode="off"
            ),
        ),
    ],
)
def test_fields(module, text, values):
    message = decode(module, text)
    assert {name: getattr(message, name) for name in values} == values


@pytest.mark.parametrize(
    ("code", "on_l26", "on_l89"),
    [
        (1, "flash_time", "flash_time"),
        (2, "tow_time", "user_time"),
        (6, "rtc_time_accurate", "approximate_time"),
        (7, "approximate_time", "7"),
        (8, "accurate_time", "accurate_time"),
    ],
)
def test_time_validity_differs(code, on_l26, on_l89):
    text = f"PSTMGETRTCTIME,094412.000,230218,1,{code}"
    assert (decode("l26-t", text).validity, decode("l89", text).validity) == (on_l26, on_l89)
