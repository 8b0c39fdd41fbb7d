import csv
import io
import json
import subprocess
from xml.etree import ElementTree

import pytest

import gnssdrv
from gnssdrv.logs import to_json, writers
from tests.support import program
from tests.support.captures import capture
from tests.support.epochs import fixes, gga, gsa, gsv, rmc, stream

GPX = "{http://www.topografix.com/GPX/1/1}"


def written(write, found):
    out = io.StringIO()
    write(found, out)
    return out.getvalue()


def test_json_is_strict():
    (message,) = gnssdrv.decode(stream('GPGGA,120000,nan,N,,,7x,,inf,-nan,M,1e999,M,,"\\'))
    fields = json.loads(to_json(message), parse_constant=pytest.fail)
    assert {fields[name] for name in ("latitude", "hdop", "altitude_m")} == {None}
    assert (fields["quality"], fields["station_id"]) == ("7x", '"\\')


def test_json_of_replies():
    ack = gnssdrv.Ack(confirmed=True, raw="\x9b")
    assert to_json((ack, ack)) == "[{0},{0}]".format('{"confirmed":true,"raw":"\\u009b"}')
    assert (to_json(()), to_json(None)) == ("[]", "null")


def test_csv():
    found = fixes(rmc("120000.25"), gga("120000.25", "=1+1", -3), gsv(7), gga("120001", 0))
    first, second = csv.DictReader(io.StringIO(written(writers.write_csv, found)))
    assert {name: text for name, text in first.items() if text} == {
        "time": "2024-03-15T12:00:00.250Z",
        "leap_second": "false",
        "valid": "true",
        "latitude": "48.5",
        "longitude": "11.25",
        "altitude_m": "-3",
        "hdop": "0.9",
        "geoid_separation_m": "47",
        "speed_mps": "18.52",
        "course_deg": "90",
        "quality": "'=1+1",
        "satellites_used": "8",
        "satellites_in_view": "1",
        "time_of_day": "12:00:00.250Z",
    }
    assert list(first)[-2:] == ["satellites_in_view", "time_of_day"]
    assert (second["valid"], second["latitude"]) == ("false", "")


def test_gpx_starts_a_segment_after_each_loss():
    near_zero = gga("120003", north="0000.0006")
    found = fixes(gga("120000", 0), rmc("120001"), gga("120002", 0), near_zero, gsa(mode="<"))
    segments = ElementTree.fromstring(written(writers.write_gpx, found)).iter(f"{GPX}trkseg")
    assert [[point.get("lat") for point in each] for each in segments] == [["48.5"], ["0.00001"]]


def test_gpsbabel_reads_the_gpx():
    found = list(gnssdrv.fixes_from_file(capture("isync")))
    result = subprocess.run(
        [program("gpsbabel"), "-t", "-i", "gpx", "-f", "-", "-o", "unicsv,utc=0", "-F", "-"],
        input=written(writers.write_gpx, found),
        capture_output=True,
        text=True,
        check=True,
    )
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert (len(rows), result.stderr) == (12, "")
    assert [rows[0][name] for name in ("Latitude", "Longitude", "Altitude", "Date", "Time")] == [
        *("41.897665", "-87.643940", "218.1", "2016/02/03", "13:15:19")
    ]
