"""Teseo VI's messages that have no sound example, written from the manual's synopses."""

# ruff: noqa: E501  (wire lines stay whole)

import pytest

from tests.support.cells import decode

SBAS_FRAME = "c660003fcbfa400000003957bb9801e5bf3fe02007412fd82bfafee9c8a70400"

LINES = {
    "PSTMPRES,2.9,0.8,,-0.3,,,,": {"rms_m": 2.9, "residuals_m": (0.8, None, -0.3)},
    "PSTMVRES,0.1,-0.2,0.0,,": {"rms_mps": 0.1, "residuals_mps": (-0.2, 0)},
    "PSTMPRES,,,,": {"rms_m": None, "residuals_m": ()},
    f"PSTMSBASM,120,{SBAS_FRAME}": {"satellite_id": 120, "data": bytes.fromhex(SBAS_FRAME)},
    "PSTMNAVM,15,301,00FF": {"kind": "galileo_inav", "satellite_id": 301, "data": b"\x00\xff"},
    "PSTMNAVM,19,223,00": {"kind": "qzss_l1c"},
    "PSTMNAVM,2,193,00": {"kind": "2"},
    "PSTMTEMP,-46,1": {"temperature_c": -46, "calibrated": True},
    "PSTMPVQ,0.0,4.0,,3.0": {"values": (0, 4, None, 3)},
    "PSTMBIASDATA,-452.00,2,,1.25": {
        "broadcast_valid": False, "estimate_valid": True, "galileo_broadcast_m": None,
    },
    "PSTMPD,-452.000,-3.016,-446.062,-0.484,-0.625,-282.938,0.000": {"type": "PSTMPD", "glonass_m": -452},
    "PSTMIFBESTDATA,11,2,130,7,19,5,2,1,1,1,1,1,0,0,0,1,1,1": {
        "pair": "beidou_b2b_b1i", "alarm": False, "updated": True, "second_tracking_mode": 19,
        "constellations_in_alarm": {"glonass", "beidou"}, "integrity": "unknown",
    },
    "PSTMSPOOF,7,0,2,0": {
        "gps_suspects": 7, "galileo_suspects": 0, "gps": "excluded", "galileo": "idle",
        "glonass": None, "authenticated_only": None,
    },
    "PSTMSPOOF,7,0,2,0,3,4,1,2,1": {
        "glonass_suspects": 3, "beidou_suspects": 4, "glonass": "alarm", "beidou": "excluded",
        "authenticated_only": True,
    },
    "PSTMSPOOF_DIFF,9,0.1,23.7,0.3,0.4,0.5,0.6": {
        "constellations": {"gps", "galileo"}, "gps_glonass_m": 0.1, "gps_galileo_m": 23.7,
        "gps_beidou_m": 0.3, "glonass_galileo_m": 0.4, "glonass_beidou_m": 0.5, "galileo_beidou_m": 0.6,
    },
    "PSTMSPOOF_DIFF,65535,0.0,0.0,0.0,0.0,0.0,0.0": {"constellations": None},
    "PSTMPA,KF,433,00000028": {
        "estimator": "kalman_filter", "stationary_s": 433,
        "features": {"multiple_velocity_models", "fault_exclusion"},
    },
    "PSTMPA, ,00,00000000": {"estimator": None, "stationary_s": 0, "features": set()},
    "PSTMPA,LS,001,00000041": {
        "estimator": "least_squares", "features": {"walking_mode", "tcxo_jump_applied"},
    },
    "PSTMGSA,A,3,03,15,27,30,05,09,,,,,,,0.7,0.4,0.6,3,7": {
        "selection": "automatic", "mode": "3d", "satellite_ids": (3, 15, 27, 30, 5, 9),
        "pdop": 0.7, "hdop": 0.4, "vdop": 0.6, "system": "galileo", "signal_id": 7,
    },
    "PSTMGSA,A,1,,,,,,,,,99.0,99.0,99.0,5,1": {"mode": "no_fix", "satellite_ids": (), "system": "qzss"},
    "PSTMGPGSV,1,1,02,04,,,45,28,,,37,,,,,,,,,3E": {
        "type": "PSTM--GSV", "talker": "GP", "parts": 1, "satellites_in_view": 2, "signal_id": 0x3E,
        "satellites": (
            {"id": 4, "elevation_deg": None, "azimuth_deg": None, "cn0_dbhz": 45},
            {"id": 28, "elevation_deg": None, "azimuth_deg": None, "cn0_dbhz": 37},
        ),
    },
    "PSTMRSS,8,00F00001,001000C1": {
        "error": "mtu_check",
        "signals_in_alarm": {"gps_l1ca", "bit_20", "glonass_g2", "beidou_b2i", "galileo_e5b"},
        "monitors_in_alarm": {"global", "bit_6", "frequency_biases", "message_timing"},
    },
    # Candidate 12 has full power and a cosine of -1/2, and is printed signed; 13 is not valid.
    "PSTMRFI,2,100.5,1,801,8,801,-131072,5,,,,,,,,,,655360,7,3,65,130,,,,80,80,0,9,0,11": {
        "narrowband_paths": (5,), "notch_filters": (13, 24), "narrowband_signals": {"galileo_e1"},
        "interferers": (
            {"number": 12, "power": 32764, "frequency_hz": pytest.approx(21824000), "word": 0xFFFE0000},
            {"number": 23, "power": 4, "frequency_hz": pytest.approx(10912000), "word": 655360},
        ),
        "rfa_gain": 3, "external_g2": 65, "external_gc": 130, "jammed_paths": (8,),
        "jammed_signals": {"beidou_b1i"}, "noise_floors": (None, 9, None, 11),
    },
    "PSTMNMASTATUS,1,0": {"enabled": True, "alert": False},
    "PSTMNMAMACV,-17,80,345630.5,1300,900,800,700,11,255,1234,15,1,18446744073709551615,2,3,1,345600,1299": {
        "result": "macseq_not_authentic", "security_level": 80, "tow_s": 345630.5, "week": 1300,
        "cpu_ticks": 900, "tag_cpu_ticks": 800, "data_cpu_ticks": 700, "sender_prn": 11, "prn": 255,
        "adkd_or_macseq": 1234, "cut_off_point": 15, "position": 1, "tag": 2**64 - 1,
        "service": "operational", "chain_id": 3, "chain_status": 1, "subframe_tow_s": 345600,
        "subframe_week": 1299,
    },
    "PSTMNMADSMV,2,345630.0,1300,900,7,1,3,4,8,5,2,0,2,1,4,6,34,0,1299,96": {
        "result": "no_public_key", "dsm_id": 7, "service": "test", "chain_id": 3, "chain_status": 4,
        "blocks": 8, "key_id": 5, "root_chain_id": 2, "hash": "sha3_256", "mac_function": "cmac_aes",
        "key_bits": 128, "tag_bits": 24, "lookup_entry": 34, "root_week": 1299, "root_tow_h": 96,
    },
    "PSTMNMADSMV,0,1.0,1,1,0,0,0,0,0,0,0,0,1,3,9,0,0,0,1,0": {
        "result": "authentic", "service": "0", "hash": "1", "key_size_code": 9, "key_bits": None,
        "tag_size_code": 0, "tag_bits": None,
    },
    "PSTMNMAPKRV,0,1,345630.0,1300,900,12,3,1,4,7,2,3,5": {
        "result": "authentic", "slot": "future", "dsm_id": 12, "service": "do_not_use", "blocks": 7,
        "message_id": 2, "key_type": "ecdsa_p521", "key_id": 5,
    },
    "PSTMNMAPKRV,1,-1,345630.0,1300,900,12,2,1,4,7,2,1,5": {"result": "not_authentic", "slot": None},
    "PSTMNMAAM,900,13,1,00ABCDEF": {
        "cpu_ticks": 900, "dsm_id": 13, "authenticated": True, "text": "00ABCDEF",
    },
    "PSTMANTENNASTATUS,1,0,1,1": {"status": "normal", "mode": "auto", "path": "external", "powered": True},
    "PSTMANTENNASTATUS,2,1,2,0": {"status": "open", "mode": "manual", "path": "internal", "powered": False},
    "PSTMANTENNASTATUS,0,0,0,0": {"status": "not_initialised", "path": "not_initialised"},
    "PSTMANTENNASTATUS,3,0,1,0": {"status": "short"},
    "PSTMANTENNASTATUS,4,0,1,0": {"status": "thermal_shutdown"},
    "PSTMANTENNASTATUS,5,0,1,0": {"status": "reverse_current"},
    "PSTMANTENNASTATUS,6,0,1,0": {"status": "overcurrent"},
    "PSTMCPU,23.50,-1,261": {"usage_percent": 23.5, "pll": "not_supported", "clock_mhz": 261},
    "PSTMPPSDATA,1,1,0,2,1,1,0.500000,5,633,420,421,422,0,6,4,10,3,59,4,9,18,-1,2,3,1.2e-09,"
    "65473969.05,25999988.50,4": {
        "synchronised": False, "output": "odd_seconds", "time_scale": "gps", "reference": "glonass",
        "beidou_delay_ns": 421, "galileo_delay_ns": 422, "min_fix": "pps_mode", "fix": "rtk_fixed",
        "leap_seconds": 18, "galileo_utc_offset_ns": 3, "quantisation_error_s": 1.2e-9,
        "tcxo_hz": 25999988.5, "beidou_leap_seconds": 4, "beidou_utc_offset_ns": None,
    },
    "PSTMTRAIMSTATUS,1,1,15,-22,7,2,41": {
        "enabled": True, "solution": "over_alarm", "alarm_ns": 15, "average_error_ns": -22,
        "satellites_used": 7, "satellites_removed": 2, "second": 41,
    },
    "PSTMTRAIMUSED,1,3,5,66,302": {"enabled": True, "satellite_ids": (5, 66, 302)},
    "PSTMTRAIMRES,1,3,-4,0,6": {"type": "PSTMTRAIMRES", "residuals_ns": (-4, 0, 6)},
    "PSTMTRAIMREMOVED,0,0": {"enabled": False, "satellite_ids": ()},
    "PSTMDRSENMSG,3,1234567890,00042,1": {"cpu_time_us": 1234567890, "ticks": 42, "reverse": True},
    "PSTMDRSENMSG,24,1234567890,6400,1": {"raw_temperature": 6400, "valid": True},
    "PSTMDRSENMSG,30,1234567890,-12,34,16384": {"raw_x": -12, "raw_y": 34, "raw_z": 16384, "sensor": "accelerometer"},
    "PSTMDRSENMSG,31,1234567890,1,-2,3": {"raw_x": 1, "raw_y": -2, "raw_z": 3, "sensor": "gyroscope"},
    "GPDTM,999,070,00.00000,N,00.00000,E,0.0,W84": {"datum_code": "EUR-M"},
}  # fmt: skip


@pytest.mark.parametrize(("text", "values"), LINES.items())
def test_message(text, values):
    message = decode("teseo-vi", text)
    assert message.model_dump(include=set(values)) == values
    assert message.extra == ()
    assert message.type in message.model_dump_json()


@pytest.mark.parametrize("name", ["RF", "TG", "TS", "SAT", "CHMON", "MG", "MS"])
def test_sentences_that_the_manual_defers_stay_unknown(name):
    message = decode("teseo-vi", f"PSTM{name}" + ",1" * 27)
    assert (message.type, message.fields) == ("unknown", ("1",) * 27)


@pytest.mark.parametrize(
    "text",
    [
        "PSTMRFI,1,42.00000000,f,000,000019,004,,33044655,,,,,,,,,3f,0,0,47,0,37,0,1,0,1,1,1,1",
        "PSTMRFI,3,42.0,f,000,19,000,,,,,,,,,,,,,7,0,0,0,,,,1,0,1,1,1,1",
        "PSTMIFBRES,0,3,9,-0.3",
        "PSTMIONOPARAMS,3,1,123,15,316,0,0,0,0,7",
        "PSTMRSS,255,-1,0",
        "PSTMGETPAR,1,P02,0,3fc00000",
        "PSTMVER",
        "PSTMSPOOF,9,0.0,23.7,0.0,0.0,0.0,0.0",
    ],
)
def test_damaged_sentences_are_malformed(text):
    assert decode("teseo-vi", text).type == "malformed"
