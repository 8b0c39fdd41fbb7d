import re

import pytest

from gnssdrv import InputError
from gnssdrv.service.check import check
from gnssdrv.service.file import read_service_file

RECEIVER = '[receiver]\ntarget = "/dev/absent"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "gateway.toml").write_bytes(text.encode(encoding))
        return read_service_file(path)

    return read


def test_a_table_switches_its_part_on_and_listeners_default_to_loopback(read):
    assert read(RECEIVER).parts == {} and read(RECEIVER).config is None
    parts = read(RECEIVER + "[nmea]\n[gpsd]\n[metrics]\n").parts
    addresses = [each.listen for each in parts.values()]
    assert addresses == ["127.0.0.1:10110", "127.0.0.1:2947", "127.0.0.1:9464"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_is_read_as_tolerantly_as_a_configuration_file(read, encoding, tmp_path):
    file = read(
        '# Zürich\r\n[Receiver]\r\nTARGET = " /dev/absent "\r\nProfile = "L89"\r\n'
        'baudrate = "9600"\r\n[CONFIG]\r\nSentences = ["rmc"]\r\n[CONFIG.PPS]\r\nwidth_ms = 5\r\n'
        '[record]\r\nfolder = "logs"\r\n[gpsd]\r\nlisten = 2948\r\n\x1a',
        encoding,
    )
    receiver = file.receiver
    assert (receiver.target, receiver.profile, receiver.baudrate) == ("/dev/absent", "l89", 9600)
    assert (file.config.sentences, file.config.pps.width_ms) == ({"RMC"}, 5)
    assert (file.parts["record"].folder, file.parts["gpsd"].listen) == (tmp_path / "logs", "2948")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("", "[receiver] is missing"),
        ("[receiver]", "target is missing"),
        ('target = "/dev/absent"', "It belongs in [receiver]"),
        ('[receiver]\ntarget = "udp://x"', "is no target"),
        ('[receiver]\ntarget = "tcp://127.0.0.1"', "PORT"),
        ('[[receiver]]\ntarget = "/dev/absent"', "write [receiver] once"),
        ("+baudrat = 1", "Did you mean baudrate?"),
        ("+baudrate = true", '"auto"'),
        ('+profile = "l98"', "l89"),
        ("+rtscts = true\nrts = false", "Leave out rtscts"),
        ('+record = "x"', "[record]"),
        ("+elevation_mask_deg = 10", "It belongs in [config]"),
        ("+[chrnoy]", "Did you mean chrony?"),
        ("+[pps]", "[config.pps]"),
        ("+[gpsd]\n[GPSD]", "given twice"),
        ("+[config]\nelevation_mask = 10", "Did you mean elevation_mask_deg?"),
        ("+[nmea]\nlisen = 1", "[nmea]: unknown key 'lisen'. Did you mean listen?"),
        ('+[nmea]\nlisten = "localhost"', "HOST:PORT"),
        ("+[nmea]\nmax_clients = 0", "max_clients: it should be greater than 0"),
        ("+[nmea]\nlisten = 2947\n[gpsd]", "both listen"),
        ('+[control]\nlisten = "127.0.0.1:5"', "socket"),
        (f'+[control]\nsocket = "/{"x" * 200}"', "107 bytes"),
        ("+[record]\nfolder = 5", "give a path"),
        ('+[record]\nfolder = ""', "empty"),
        ('+[record]\nfolder = "x"\nfile_size_mb = nan', "file_size_mb"),
        ("+[mqtt]", "host is missing"),
        ('+[mqtt]\nhost = "broker:1883"', "only a host name"),
        ('+[mqtt]\nhost = "b"\ntopic = "a/#"', "no MQTT topic"),
        ('+[mqtt]\nhost = "b"\npassword_file = "p"', "needs a user"),
        ('+[mqtt]\nhost = "b"\ntls = false\nca_file = "c"', "tls is false"),
        ('+[ntrip]\nurl = "ntrip://c/A"\nnumbers = [5000]', "0 to 4095"),
        ('+[ntrip]\nurl = "ntrip://c/A"\nca_file = "c"', "ntrips://"),
        ('+[ntrip]\nurl = "ntrip://c/A"\npassword_file = "p"', "must have a user"),
        ('+[ntrip]\nurl = "http://caster"', "ntrip://"),
    ],
)
def test_a_mistake_is_named_with_the_way_out(read, text, advice):
    with pytest.raises(InputError, match=rf"gateway\.toml: .*{re.escape(advice)}"):
        read(RECEIVER + text[1:] if text.startswith("+") else text)


@pytest.mark.parametrize(
    "text",
    [
        '[mqtt]\nhost = "b"\npassword = "s3cret"',
        '[mqtt]\nhost = "b"\npassword = s3cret',
        '[mqtt]\nhost = "mqtt://me:s3cret@b"',
        '[ntrip]\nurl = "ntrip://me:s3cret@caster/A',
        "[ntrip]\nurl = ntrip://me:s3cret@caster/A",
        '[ntrip]\nurl = ["ntrip://me:s3cret@caster/A"]',
        '[ntrip]\nurl = "ntrip://me:s3cret@caster:port/A"',
        '[ntrip]\nulr = "ntrip://me:s3cret@caster/A"',
    ],
)
def test_no_message_shows_a_password(read, text):
    with pytest.raises(InputError) as caught:
        read(RECEIVER + text)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("receiver", "can_follow"),
    [
        ("", True),
        ('profile = "l89"\nbaudrate = "auto"', True),
        ('profile = "l89"\nbaudrate = 115200', True),
        ('profile = "l89"', False),
        ("baudrate = 9600", False),
    ],
)
def test_a_baud_change_has_to_survive_a_restart(read, receiver, can_follow):
    text = f"{RECEIVER}{receiver}\n[config]\nbaudrate = 115200"
    if can_follow:
        assert read(text).config.baudrate == 115200
    else:
        with pytest.raises(InputError, match='baudrate = "auto"'):
            read(text)


def test_no_baud_change_over_tcp(read):
    with pytest.raises(InputError, match="only on a serial port"):
        read('[receiver]\ntarget = "tcp://127.0.0.1:1"\n[config]\nbaudrate = 115200')


async def test_the_check_tries_the_settings_on_the_named_module(read):
    text = RECEIVER + 'profile = "{}"\n[config]\nelevation_mask_deg = 10'
    assert await check(read(text.format("l89-r2"))) == []
    with pytest.raises(InputError, match="cannot be set on skg121"):
        await check(read(text.format("skg121")))


async def test_a_missing_secret_is_only_a_note_since_it_may_be_there_later(read):
    (note,) = await check(read(RECEIVER + '[mqtt]\nhost = "b"\nuser = "u"\npassword_file = "p"'))
    assert "Cannot read" in note
