import pytest

from tests.support.virtual import now


@pytest.fixture
def loop_clock(monkeypatch):
    """Fixes age by the virtual clock."""
    monkeypatch.setattr("gnssdrv._util.clock.now", now)
