"""Every output example with a good checksum in the L26, L89 and SKG121 manuals."""

import re
from datetime import UTC, date, time

import pytest
from pytest import approx

from tests.support import line, shared
from tests.support.cells import decode

# The L26 examples are all of sentences that the L26-P has.
PROFILES = {"l26": "l26-p", "l89": "l89", "skg121": "skg121"}
ACKS = {"$PSTMSETANTSENSOPMODEOK*10"}
"""These are no messages; the command tests have them."""


def utc(*parts):
    return time(*parts, tzinfo=UTC)


def example(manuals, text, /, **values):
    return pytest.param(manuals.split(), text, values, id=text[1:24])


EXAMPLES = [
    # This one lost digits in print, in a way that leaves its checksum good.
    example(
        "l26",
        "$PSTMEPHEM,1,64,0f06bc34bc345f5f5f84f400dea4ff00f9f63c239f0a35f81400fbff33420000ee63"
        "2f27698ef001afa50da16cfca22e0b65a3e7a3cee27d700f7fc616fe03*57",
        type="malformed",
    ),
    example(
        "l26 l89",
        "$PSTMEPHEM,2,64,0f06bc34bc344f4f4f78110019a5ff00b004fa1d1e0e3f04c8ffcaff193700003351"
        "5726556ba9048eae0da1b6c346bd8f985c93ade10c76db001d00f8c7c503*58",
        satellite_id=2,
        ends=(64, "0f06bc34", "f8c7c503"),
    ),
    example(
        "l26 l89",
        "$PSTMEPHEM,4,64,0f06bb34bb344b4b4b98050038a4ff000005351e110eea041b00b8ffd037000020b8"
        "4e26b5138b0425580ca16b211030e68b1a949cac9615f30066ffea92f603*06",
        satellite_id=4,
        ends=(64, "0f06bb34", "ea92f603"),
    ),
    example(
        "l26 l89",
        "$PSTMEPHEM,9,64,0f06bc34bc341818189c0a0069aaff005f06eb249a09ca0477ff6c00f72e00005131"
        "d827592b950a91010da1c7af88538e7ca1122fb9be3df4001300c4a0c203*52",
        satellite_id=9,
        ends=(64, "0f06bc34", "c4a0c203"),
    ),
    example(
        "l26 l89",
        "$PSTMALMANAC,1,32,011a06903f1f9f0d58fd0800d90ca1418713060099ee260034024200b4ffff00*1a",
        satellite_id=1,
        ends=(32, "011a0690", "b4ffff00"),
    ),
    example(
        "l26 l89",
        "$PSTMALMANAC,2,32,021a0690944b78fe37fd0800770da141ef0c5b0060487700989bd800d8088000*1a",
        satellite_id=2,
        ends=(32, "021a0690", "d8088000"),
    ),
    example(
        "l26 l89",
        "$PSTMALMANAC,3,32,031a06904f68a2f540fd0800f60ca141922a2c003cae27009496cf00020a8000*15",
        satellite_id=3,
        ends=(32, "031a0690", "020a8000"),
    ),
    example(
        "l26 l89",
        "$PSTMALMANAC,5,32,051a0690940eee0b5efd0800900ca141582b8600d3000b0060641200e40f8000*14",
        satellite_id=5,
        ends=(32, "051a0690", "e40f8000"),
    ),
    example("l26 l89", "$PSTMSETPAR,1101,0x01*53", id=1101, value=1),
    example("l26 l89", "$PSTMSETPAR,1201,0x00180056*5B", id=1201, value=0x00180056),
    example("l26 l89", "$PSTMSETPAR,1228,0x7ec22000*5B", id=1228, value=0x7EC22000),
    example(
        "l26 l89",
        "$PSTMGEOFENCESTATUS,022026,20190402,1,1,1,1,0,0,0,0*00",
        time=utc(2, 20, 26),
        date=date(2019, 4, 2),
        circles=("outside",) * 4 + ("unknown",) * 4,
    ),
    example(
        "l26", "$PSTMSETPAR,1500,L26TNR01A03V03*09", id=1500, text="L26TNR01A03V03", value=None
    ),
    example(
        "l26 l89 skg121",
        "$GNRMC,202340.000,A,4045.53297,N,01447.20361,E,0.2,0.0,291117,,,A,C*18",
        valid=True,
        latitude=approx(40 + 45.53297 / 60),
        longitude=approx(14 + 47.20361 / 60),
        date=date(2017, 11, 29),
    ),
    example(
        "l26 l89 skg121",
        "$GPGSA,A,3,05,21,07,24,30,16,12,,,,,,2.4,1.9,1.5*38",
        satellite_ids=(5, 21, 7, 24, 30, 16, 12),
        pdop=2.4,
        vdop=1.5,
    ),
    example(
        "l26 l89 skg121",
        "$GNGSA,A,3,23,03,22,09,01,19,17,06,31,11,,,1.1,0.6,0.9,1*3E",
        satellite_ids=(23, 3, 22, 9, 1, 19, 17, 6, 31, 11),
        pdop=1.1,
        vdop=0.9,
    ),
    example(
        "l26 l89 skg121",
        "$GPGSV,3,1,12,02,04,037,,05,27,125,44,06,78,051,23,07,83,021,30*7C",
        satellites=[(2, 4, 37, None), (5, 27, 125, 44), (6, 78, 51, 23), (7, 83, 21, 30)],
        signal_id=None,
    ),
    example(
        "l26 l89 skg121",
        "$GPGSV,3,2,12,10,16,067,30,12,11,119,36,16,24,301,41,21,44,175,50*73",
        satellites=[(10, 16, 67, 30), (12, 11, 119, 36), (16, 24, 301, 41), (21, 44, 175, 50)],
        signal_id=None,
    ),
    example(
        "l26 l89 skg121",
        "$GPGSV,3,3,12,23,06,326,28,24,61,118,40,30,45,122,43,31,52,253,37*7C",
        satellites=[(23, 6, 326, 28), (24, 61, 118, 40), (30, 45, 122, 43), (31, 52, 253, 37)],
        signal_id=None,
    ),
    example(
        "l26 skg121",
        "$GPGSV,3,1,09,30,68,039,49,05,61,266,50,28,52,137,47,07,38,052,48,01*5C",
        satellites=[(30, 68, 39, 49), (5, 61, 266, 50), (28, 52, 137, 47), (7, 38, 52, 48)],
        signal_id=1,
    ),
    example(
        "l26 skg121",
        "$GPGSV,3,2,09,13,37,301,45,09,17,105,43,15,07,297,40,08,06,056,41,01*56",
        satellites=[(13, 37, 301, 45), (9, 17, 105, 43), (15, 7, 297, 40), (8, 6, 56, 41)],
        signal_id=1,
    ),
    example(
        "l26 skg121",
        "$GLGSV,2,2,06,67,33,139,41,77,26,035,36,,,,,,,,,01*46",
        satellites=[(67, 33, 139, 41), (77, 26, 35, 36)],
        signal_id=1,
    ),
    example(
        "l26 l89 skg121",
        "$GPGLL,4055.04673,N,01416.54941,E,110505.000,A,A*54",
        latitude=approx(40 + 55.04673 / 60),
        longitude=approx(14 + 16.54941 / 60),
        time=utc(11, 5, 5),
    ),
    example(
        "l26",
        "$GNGBS,211120.000,7.6,9.6,10.8,,,,,,*59",
        latitude_error_m=7.6,
        longitude_error_m=9.6,
        altitude_error_m=10.8,
    ),
    example(
        "l26",
        "$GPGST,101429.000,0.0,3.5,3.1,89.4,3.2,3.4,3.4*58",
        semi_major_m=3.5,
        semi_minor_m=3.1,
        orientation_deg=89.4,
        altitude_error_m=3.4,
    ),
    example(
        "l26",
        "$GPZDA,110505.00,25,01,2013,00,00*60",
        time=utc(11, 5, 5),
        date=date(2013, 1, 25),
        zone_hours=0,
    ),
    example(
        "l26",
        "$GNZDA,204409.000,29,11,2017,,*4C",
        time=utc(20, 44, 9),
        date=date(2017, 11, 29),
        zone_hours=None,
    ),
    example(
        "l26",
        "$PSTMTG,2077,305269.99942163,6,80629533,9,-46783.4687,902a,172824.512674,173188.703,"
        "80630122,80630124,129,0,0,7,2077,305269.999422,9,2077,305255.999421,7*5C",
        week=2077,
        tow_s=305269.99942163,
        satellites_used=6,
        validity="position_time",
        constellations={"gps", "beidou"},
        master_system="gps",
        auxiliary_system="beidou",
        auxiliary_tow_s=305255.999421,
        auxiliary_validity="approximate_time",
        extra=("172824.512674", "173188.703", "80630122", "80630124"),
    ),
    example(
        "l26",
        "$PSTMTS,9,31,27191687.188,-47783.31,-112052111.594,83,43,70089,1,-15949190.28,922086"
        "2.31,19278766.31,-2295.81,-824.37,-1458.89,56.09,10.00,0,-5868881.295,-0.574,0,0.00,"
        "0.00,82,624,6,0*14",
        satellite_id=31,
        pseudorange_m=27191687.188,
        carrier_phase=-112052111.594,
        cn0_dbhz=43,
        x_m=-15949190.28,
        vz_mps=-1458.89,
        atmospheric_correction_m=10.00,
        differential=None,
    ),
    example(
        "l26",
        "$PSTMTS,9,26,26076888.812,-47111.38,-106193797.500,83,45,68793,1,-6896673.34,1933852"
        "1.28,16725965.12,-797.03,-1995.33,1995.73,21908.08,8.56,2,-5868881.241,-0.188,0,0.00"
        ",0.00,-135,670,7,0*2B",
        satellite_id=26,
        pseudorange_m=26076888.812,
        carrier_phase=-106193797.500,
        cn0_dbhz=45,
        x_m=-6896673.34,
        vz_mps=1995.73,
        atmospheric_correction_m=8.56,
        differential=None,
    ),
    example(
        "l26",
        "$PSTMTS,9,29,29170198.125,-48495.34,-122449250.855,83,40,69283,1,-17785024.34,-18673"
        "21.59,19615071.81,1831.05,-1690.23,1494.41,17253.18,16.50,-3,-5868881.352,-0.984,0,0"
        ".00,0.00,77,662,7,0*16",
        satellite_id=29,
        pseudorange_m=29170198.125,
        carrier_phase=-122449250.855,
        cn0_dbhz=40,
        x_m=-17785024.34,
        vz_mps=1494.41,
        atmospheric_correction_m=16.50,
        differential=None,
    ),
    example(
        "l26",
        "$PSTMTS,9,164,31455006.188,48356.22,133233642.289,83,38,54255,1,-23514955.72,-367343"
        "9.81,14593322.12,-1307.96,-1039.22,-2367.64,-263184.42,11.55,0,-5868881.377,0.957,0,"
        "0.00,0.00,-23,1008,8,0*2E",
        satellite_id=164,
        pseudorange_m=31455006.188,
        carrier_phase=133233642.289,
        cn0_dbhz=38,
        x_m=-23514955.72,
        vz_mps=-2367.64,
        atmospheric_correction_m=11.55,
        differential=None,
    ),
    example(
        "l26",
        "$PSTMTS,9,165,28267805.188,46893.12,116637070.141,83,46,67506,1,-10473734.34,1233937"
        "9.47,22735594.84,-2170.89,-1427.47,-223.81,-119095.67,4.62,-3,-5868881.258,0.113,0,0"
        ".00,0.00,69,625,11,0*3E",
        satellite_id=165,
        pseudorange_m=28267805.188,
        carrier_phase=116637070.141,
        cn0_dbhz=46,
        x_m=-10473734.34,
        vz_mps=-223.81,
        atmospheric_correction_m=4.62,
        differential=None,
    ),
    example(
        "l26",
        "$PSTMTS,9,174,29814901.500,45135.53,124693214.855,83,41,52020,1,-25868140.91,7182316"
        ".47,7584998.72,720.36,-497.19,2928.01,-58275.11,6.92,-8,-5868881.115,-0.898,0,0.00,0"
        ".00,-78,747,7,0*00",
        satellite_id=174,
        pseudorange_m=29814901.500,
        carrier_phase=124693214.855,
        cn0_dbhz=41,
        x_m=-25868140.91,
        vz_mps=2928.01,
        atmospheric_correction_m=6.92,
        differential=None,
    ),
    example(
        "l26 l89",
        "$PSTMSBAS,1,1,129,45,141,20*14",
        used=True,
        tracking="decoding",
        prn=129,
        elevation_deg=45,
        azimuth_deg=141,
        cn0_dbhz=20,
    ),
    example(
        "l26 l89",
        "$PSTMSBAS,1,1,137,42,135,23*1C",
        prn=137,
        elevation_deg=42,
        azimuth_deg=135,
        cn0_dbhz=23,
    ),
    example(
        "l26", "$PSTMCPU,29.51,-1,196*73", usage_percent=29.51, pll="not_supported", clock_mhz=196
    ),
    example(
        "l89",
        "$PSTMEPHEM,1,64,0f06bc34bc345f5f5f84f400dea4ff00f9f63c239f0a35f81400fbff33420000ee63"
        "2f27698ef001afa50da16cfcfa22e0b65a3e7a3cee27d700f7ffc616fe03*57",
        satellite_id=1,
        ends=(64, "0f06bc34", "c616fe03"),
    ),
    example(
        "l89",
        "$PSTMALMANAC,4,32,041a0690a94aeffd36fd0800390ca141afc95b00de7a1700dfc74e004ddebf00*13",
        satellite_id=4,
        ends=(32, "041a0690", "4ddebf00"),
    ),
    example("l89", "$PSTMSETPAR,1500,L89NR01A06V01*5F", id=1500, text="L89NR01A06V01"),
    example(
        "l89",
        "$GPRMC,091241.000,A,3150.79761,N,11711.92397,E,0.0,351.6,130619,,,A*64",
        time=utc(9, 12, 41),
        latitude=approx(31 + 50.79761 / 60),
        course_deg=351.6,
        date=date(2019, 6, 13),
    ),
    example(
        "l89 skg121",
        "$GNGSA,A,3,67,66,81,65,88,75,82,74,,,,,1.1,0.6,0.9,2*3D",
        satellite_ids=(67, 66, 81, 65, 88, 75, 82, 74),
        pdop=1.1,
        vdop=0.9,
    ),
    example(
        "l89",
        "$IRGSV,2,1,07,802,65,274,28,803,57,167,16,804,48,094,24,806,33,248,27*73",
        satellites=[(802, 65, 274, 28), (803, 57, 167, 16), (804, 48, 94, 24), (806, 33, 248, 27)],
        signal_id=None,
    ),
    example(
        "l89",
        "$IRGSV,2,2,07,807,24,110,26,809,22,206,24,805,22,136,,,,,*75",
        satellites=[(807, 24, 110, 26), (809, 22, 206, 24), (805, 22, 136, None)],
        signal_id=None,
    ),
    example(
        "l89",
        "$GPGSV,3,1,11,02,67,018,44,05,65,296,27,06,39,086,46,13,29,181,32,1*62",
        satellites=[(2, 67, 18, 44), (5, 65, 296, 27), (6, 39, 86, 46), (13, 29, 181, 32)],
        signal_id=1,
    ),
    example(
        "l89",
        "$GPGSV,3,2,11,19,23,152,18,29,19,321,24,12,19,244,,09,17,042,36,1*63",
        satellites=[(19, 23, 152, 18), (29, 19, 321, 24), (12, 19, 244, None), (9, 17, 42, 36)],
        signal_id=1,
    ),
    example(
        "l89",
        "$GPGSV,3,3,11,25,13,281,24,17,06,151,25,30,06,107,32,,,,,1*5C",
        satellites=[(25, 13, 281, 24), (17, 6, 151, 25), (30, 6, 107, 32)],
        signal_id=1,
    ),
    example(
        "l89",
        "$GLGSV,2,1,06,85,72,023,47,70,72,002,42,71,48,227,,84,35,125,21,1*73",
        satellites=[(85, 72, 23, 47), (70, 72, 2, 42), (71, 48, 227, None), (84, 35, 125, 21)],
        signal_id=1,
    ),
    example(
        "l89",
        "$GLGSV,2,2,06,86,22,330,22,69,16,031,38,,,,,,,,,1*71",
        satellites=[(86, 22, 330, 22), (69, 16, 31, 38)],
        signal_id=1,
    ),
    example(
        "skg121",
        "$PSTMSETANTSENSMANUAL,1,1,1,3,0*0C",
        power="on",
        path="external",
        mode="manual",
        status="anomalous",
        sensing=True,
    ),
    example("skg121", "$PSTMSETANTSENSMANUAL,1,2,1,3,0*0F", path="internal"),
    example(
        "skg121",
        "$GPGSV,3,3,09,20,,,41,,,,,,,,,,,,,01*5A",
        satellites=[(20, None, None, 41)],
        signal_id=1,
    ),
    example(
        "skg121",
        "$GLGSV,2,1,06,68,86,031,43,78,78,013,46,79,51,226,43,69,33,325,38,01*43",
        satellites=[(68, 86, 31, 43), (78, 78, 13, 46), (79, 51, 226, 43), (69, 33, 325, 38)],
        signal_id=1,
    ),
]


def seen(message, name):
    if name == "ends":
        return len(message.data), message.data[:4].hex(), message.data[-4:].hex()
    if name == "satellites":
        return [(s.id, s.elevation_deg, s.azimuth_deg, s.cn0_dbhz) for s in message.satellites]
    return getattr(message, name)


@pytest.mark.parametrize(("manuals", "text", "values"), EXAMPLES)
def test_example_decodes(manuals, text, values):
    for manual in manuals:
        message = decode(PROFILES[manual], text)
        assert {name: seen(message, name) for name in values} == values


@pytest.mark.parametrize("manual", PROFILES)
def test_no_example_is_missed(manual):
    text = re.sub(r"[\s\\]", "", shared("manuals", f"{manual}.txt").read_text("utf-8"))
    good = {
        f"${body}*{given}"
        for body, given in re.findall(r"\$([A-Z][^$*<]*)\*([0-9A-Fa-f]{2})", text)
        if line(body)[-4:-2] == given.upper().encode()
    }
    assert good - ACKS == {each.values[1] for each in EXAMPLES if manual in each.values[0]}
