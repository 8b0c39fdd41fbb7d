"""The bit fields of ephemeris and almanac records, least significant first.

An entry is `name:bits`, with `s` after the bits for two's complement and no name for padding.
The GLONASS and Galileo ephemeris are missing: their published fields come to 511 and 573 bits.
"""

EPHEMERIS = {
    "gps": """
        week:16 toe:16 toc:16 iode1:8 iode2:8 iodc:10 i_dot:14s :8 omega_dot:24s :8
        crs:16s crc:16s cus:16s cuc:16s cis:16s cic:16s motion_difference:16s :16
        inclination:32s eccentricity:32 root_a:32 mean_anomaly:32s omega_zero:32s perigee:32s
        group_delay:8s af2:8s af1:16s af0:22s :3 available:1 unhealthy:1 :1 accuracy:4
    """,
    "beidou": """
        inclination:32s eccentricity:32 root_a:32 mean_anomaly:32s omega_zero:32s perigee:32s
        toe:17 group_delay:10s aode:5 omega_dot:24s alpha0:8s af0:24s alpha1:8s
        sow:20 af2:11s is_geo:1 af1:22s subframes_available:10
        motion_difference:16s alpha2:8s alpha3:8s crs:18s beta2:8s urai:4 :2
        crc:18s beta3:8s aodc:5 :1 cus:18s i_dot:14s cuc:18s beta0:8s :6 cis:18s beta1:8s :6
        cic:18s nvm_reliable:1 :13 toc:17 week:13 available:1 unhealthy:1
    """,
    "navic": """
        toe:16 toc:16
        mean_anomaly:32s eccentricity:32 root_a:32 omega_zero:32s perigee:32s inclination:32s
        omega_dot:22s :10 af1:16s cuc:15s l5_flag:1 i_dot:14s :2 cus:15s s_flag:1
        af0:22s af2:8s :2 motion_difference:22s week:10 ura:4 group_delay:8s iodec:8 :12
        crc:15s crs:15s :2 :17 available:1 unhealthy:1 subframes_available:2 nvm_reliable:1 :10
    """,
}

ALMANAC = {
    "gps": """
        satellite_id:8 week:16 toa:8 eccentricity:16 delta_i:16s omega_dot:16s :16 root_a:24 :8
        omega_zero:24s :8 perigee:24s :8 mean_anomaly:24s :8
        af0:11s af1:11s unhealthy:1 available:1 :8
    """,
    # GLONASS broadcasts sign and magnitude. How the module stores a sign is not published.
    "glonass": """
        satellite_id:8 week:16 :8 toa:20 slot:5 channel:5 satellite_type:2 tau:10 eccentricity:15 :7
        t_lambda:21 :11 lambda:21 :11 delta_i:18 delta_t_dot:7 :7 delta_t:22 :10
        perigee:16 unhealthy:1 available:1 :14 tau_c:32 na:11 n4:5 :16
    """,
    "galileo": """
        satellite_id:16 svid:6 :10 week:16 :16 toa:20 :12 delta_a:13s eccentricity:11 :8
        perigee:16s delta_i:11s :5 omega_zero:16s omega_dot:11s :5 mean_anomaly:16s af0:16s
        af1:13s e5b_health:2 e1b_health:2 ioda_1:4 ioda_2:4 words_available:2
        unhealthy:1 available:1 :3 :64
    """,
    "beidou": """
        prn:8 week:16 toa:8 eccentricity:17 af0:11s is_geo:1 week_valid:1 :2
        omega_dot:17s af1:11s :4 root_a:24 :8 omega_zero:24s :8 perigee:24s :8 mean_anomaly:24s :8
        delta_i:16s unhealthy:1 available:1 last_received_toa:8 :6
    """,
    "navic": """
        week:10 toa:16 almanac_prn:6 eccentricity:16 omega_dot:16s inclination:24s isc:8s
        root_a:24 :8 omega_zero:24s :8 perigee:24s prn:6 :2 mean_anomaly:24s :8
        af0:11s af1:11s unhealthy:1 available:1 :8
    """,
    "cnav": """
        prn:8 week:16 toa:8 eccentricity:11 delta_i:21s omega_dot:11s :21 root_a:17 :15
        omega_zero:16s :16 perigee:16s :16 mean_anomaly:16s :16
        af0:11s af1:10s unhealthy:1 available:1 :9 :64
    """,
}

SATELLITES = {
    "gps": [(1, 32)],
    "glonass": [(65, 99)],
    "beidou": [(141, 177), (941, 1003)],
    "galileo": [(301, 336)],
    "navic": [(801, 814)],
    # The signals of GPS and QZSS that carry the CNAV almanac: L2C, L5 and L1C.
    "cnav": [(203, 232), (401, 432), (501, 532), (1301, 1332)],
}


def unpack(layout: str | None, data: bytes) -> dict[str, int] | None:
    """The named fields of `data`; `None` unless it is exactly as long as the layout."""
    number = int.from_bytes(data, "little")
    fields, at = {}, 0
    for entry in (layout or "").split():
        name, _, size = entry.partition(":")
        bits = int(size.removesuffix("s"))
        value = (number >> at) % (1 << bits)
        if name:
            negative = size.endswith("s") and value >> (bits - 1)
            fields[name] = value - (1 << bits) if negative else value
        at += bits
    return fields if at and at == 8 * len(data) else None
