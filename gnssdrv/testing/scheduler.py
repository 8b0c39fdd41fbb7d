"""Under pytest-xdist, gives all of a device's tests to one worker."""

import re
from typing import Any

import pytest
from xdist.scheduler import LoadGroupScheduling


class DeviceScheduling(LoadGroupScheduling):  # type: ignore[misc]
    """Other tests are grouped as --dist asks."""

    def __init__(self, config: pytest.Config, log: Any, group: str) -> None:
        super().__init__(config, log)
        # pytest-xdist joins a test's groups, and appends them to its id.
        self._device = re.compile(rf"@[^\]]*?({group}\d+)[^\]]*$")

    def _split_scope(self, nodeid: str) -> str:
        if device := self._device.search(nodeid):
            return device[1]
        scope: str = super()._split_scope(nodeid)
        if scope == nodeid and self.config.option.dist == "loadfile":
            return nodeid.split("::", 1)[0]
        if scope == nodeid and self.config.option.dist == "loadscope":
            return nodeid.rsplit("::", 1)[0]
        return scope
