from tests.support.cli import gnssdrv


async def test_demo():
    code, out, err = await gnssdrv("demo")
    assert (code, err) == (0, "")
    assert "$PAIR001,050,0*3E" in out
    assert out.count(" UTC  31.82") == 3
