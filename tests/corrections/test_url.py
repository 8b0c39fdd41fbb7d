import traceback
from base64 import b64decode

import pytest

from gnssdrv import InputError, __version__
from gnssdrv.corrections.url import parse_url


def test_the_request():
    # The credentials are the example of RFC 7617.
    assert parse_url("ntrip://Aladdin:open%20sesame@caster.example/MOUNT").request() == (
        b"GET /MOUNT HTTP/1.1\r\nHost: caster.example:2101\r\nNtrip-Version: Ntrip/2.0\r\n"
        b"User-Agent: NTRIP gnssdrv/%s\r\nAuthorization: Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==\r\n"
        b"Connection: close\r\n\r\n" % __version__.encode()
    )


@pytest.mark.parametrize(
    ("url", "shown", "login"),
    [
        ("NTRIPS://h/A\n", "ntrips://h:443/A", None),
        ("ntrip://[::1]:99/A/", "ntrip://[::1]:99/A", None),
        ("ntrip://me@mail.example:none@h/A", "ntrip://h:2101/A", b"me@mail.example:none"),
        ("ntrip://me%40x:p%3A%ff@h/A", "ntrip://h:2101/A", b"me@x:p:\xff"),
        ("ntrip://me:a/b#c?d@e:f@h/A", "ntrip://h:2101/A", b"me:a/b#c?d@e:f"),
        ("ntrip://me:@h/A B%20é", "ntrip://h:2101/A%20B%20%C3%A9", b"me:"),
        ("ntrip://me@h/A", "ntrip://h:2101/A", b"me:from%20outside"),
    ],
)
def test_forms(url, shown, login, monkeypatch):
    monkeypatch.setenv("NTRIP_PASSWORD", "from%20outside")
    caster = parse_url(url)
    assert (str(caster), caster.authorization and b64decode(caster.authorization)) == (shown, login)
    assert "authorization" not in repr(caster)


def test_a_password_that_is_given_comes_before_the_environment(monkeypatch):
    monkeypatch.setenv("NTRIP_PASSWORD", "other")
    assert b64decode(parse_url("ntrip://me@h/A", "given").authorization) == b"me:given"
    with pytest.raises(InputError, match="a user and no password"):
        parse_url("ntrip://h/A", "given")


@pytest.mark.parametrize(
    "url",
    [
        "http://me:s3cret@h/A",
        "me:s3cret@h/A",
        "ntrip://me:s3cret/A",
        "ntrip://me:s3cret@h",
        "ntrip://me:s3cret@/A",
        "ntrip://me:s3cret@h:0/A",
        "ntrip://me:s3cret@h:65536/A",
        "ntrip://me:s3cret@h..x/A",
        "ntrip://me:s3cret@h%0d%0aX/A",
        "ntrip://me:s3cret@h/A\r\nX: y",
        "ntrip://me:s3cret@h/A%0d%0aX:%20y",
        "ntrip://me%0d%0aX:s3cret@h/A",
        "ntrip://m%3Ae:s3cret@h/A",
        "ntrip://me:s3cret\udc80@h/A",
        b"ntrip://me:s3cret@h/A",
    ],
)
def test_a_bad_url_is_refused_and_not_quoted(url):
    with pytest.raises(InputError, match="ntrip://USER") as caught:
        parse_url(url)
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))
