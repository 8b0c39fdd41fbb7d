import base64
import json
import logging

import pytest

from gnssdrv.corrections import ntrip
from tests.support.caster import ICY, Caster, real_frames
from tests.support.gateway import http
from tests.support.service import address_of, reaches, running


@pytest.fixture
def file(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(ntrip, "FIRST_PAUSE_S", 0.05)
    caplog.set_level(logging.DEBUG, "gnssdrv")

    def write(url, more="", module="l89-r2"):
        (path := tmp_path / "gateway.toml").write_text(
            f'[receiver]\ntarget = "sim://{module}?speed=5"\n[metrics]\nlisten = 0\n'
            f'[ntrip]\nurl = "{url}"\n{more}'
        )
        return path

    return write


async def test_the_module_is_fed_and_a_lost_caster_shows(file, tmp_path, caplog):
    (tmp_path / "password").write_text("s3cret\n")
    stream = ICY + b"".join(real_frames()[:3])
    async with (
        Caster(b"HTTP/1.1 503 Busy\r\n\r\n", stream) as caster,
        running(file(caster.url(login="me@"), 'password_file = "password"')) as service,
    ):
        await reaches(service, "ntrip", state="ok", frames_sent=3)
        metrics = (await http(address_of(service.status()["metrics"]), "/metrics"))[1]
        assert "\ngnssdrv_ntrip_frames_sent_total 3.0" in metrics
        await caster.__aexit__()
        await reaches(service, "ntrip", state="failing")
        await reaches(service, "receiver", fix=True)
        assert "s3cret" not in json.dumps(service.status()) + metrics + caplog.text
    assert base64.b64encode(b"me:s3cret") in caster.requests[0]


async def test_a_refused_password_is_not_tried_again(file, caplog):
    async with (
        Caster([b"HTTP/1.1 401 Unauthorized\r\n\r\n", None]) as caster,
        running(file(caster.url())) as service,
    ):
        await reaches(service, "ntrip", state="failing")
        await reaches(service, "receiver", fix=True)
        assert "not tried again" in service.status()["ntrip"]["detail"]
        assert "s3cret" not in json.dumps(service.status()) + caplog.text
    assert len(caster.requests) == 1


async def test_a_module_that_takes_no_corrections_says_so(file):
    async with Caster(ICY) as caster, running(file(caster.url(), module="teseo-vi")) as service:
        assert "teseo-vi" in (await reaches(service, "ntrip", state="failing"))["detail"]
    assert not caster.requests


async def test_it_starts_after_the_configuration_that_it_may_need(file, caplog):
    config = '[config]\ncorrection_source = "rtcm"'
    async with (
        Caster(ICY + real_frames()[0]) as caster,
        running(file(caster.url(), config)) as service,
    ):
        await reaches(service, "ntrip", frames_sent=1)
        assert service.status()["config"]["applied"] == 1
    assert "will ignore" not in caplog.text
