"""The entry point of gnssdrv's pytest plugin. See docs/rigs.md.

Every pytest run imports this file, so it stands outside the package and imports only pytest. The
rest is in `gnssdrv.testing`, which loads when an option or a test asks for a device.
"""

from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gnssdrv import Receiver
    from gnssdrv.testing import Device
    from gnssdrv.testing.plugin import Plugin

_PLUGIN = "gnssdrv-devices"
_SIMULATED = "gnssdrv: no device named, so the tests run on simulators (see --gnss, --gnss-rig)"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("gnssdrv", "GNSS modules for the gnss fixture")
    for option, metavar, text in (
        ("--gnss", "TARGET", "A module to test, such as /dev/ttyUSB0. Default: the simulators."),
        ("--gnss-profile", "PROFILE", "Once for all targets, or once for each. Default: detect."),
        ("--gnss-baudrate", "RATE", "Once for all targets, or once for each."),
        ("--gnss-rig", "FILE", "A TOML file that lists the modules to test."),
    ):
        group.addoption(option, action="append", metavar=metavar, help=f"{text} Repeatable.")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "gnss_requires(*needs): skip on a module that lacks one of these commands or messages, "
        "given by wire name or class.",
    )
    option = config.option
    if option.gnss or option.gnss_rig or option.gnss_profile or option.gnss_baudrate:
        _plugin(config)
    if not (option.gnss or option.gnss_rig or hasattr(config, "workerinput")):
        config.pluginmanager.register(_Notice(config))


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    # A project's own `gnss` fixture does not lead to this one.
    if "_gnss_device" in metafunc.fixturenames:
        _plugin(metafunc.config).parametrize(metafunc)


@pytest.fixture
def _gnss_device(request: pytest.FixtureRequest) -> "Device":
    return _plugin(request.config).device_for(request)


@pytest.fixture
def gnss_device(_gnss_device: "Device") -> "Device":
    """The module under test, not yet opened. The test runs once for each module."""
    return _gnss_device


@pytest.fixture
def gnss(request: pytest.FixtureRequest, _gnss_device: "Device") -> "Receiver":
    """An open `gnssdrv.Receiver`. The test runs once for each module."""
    return _plugin(request.config).receiver_for(request)


def _plugin(config: pytest.Config) -> "Plugin":
    plugin: Plugin | None = config.pluginmanager.get_plugin(_PLUGIN)
    if plugin is None:
        from gnssdrv.testing.plugin import Plugin as Loaded

        plugin = Loaded(config)
        config.pluginmanager.register(plugin, _PLUGIN)
    return plugin


class _Notice:
    """Says that the modules are simulated, as soon as it is known that a test uses one."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._said = False

    def pytest_report_collectionfinish(self, items: list[pytest.Item]) -> list[str]:
        self._said = any("_gnss_device" in getattr(item, "fixturenames", ()) for item in items)
        return [_SIMULATED] * self._said

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        # The controller of pytest-xdist collects nothing, and learns it from the first report.
        if not self._said and any(each[0] == "gnss_target" for each in report.user_properties):
            self._said = True
            if terminal := self._config.pluginmanager.get_plugin("terminalreporter"):
                terminal.write_line(_SIMULATED)


def _gnss_requires(*needs: Any) -> pytest.MarkDecorator:
    if not needs or any(callable(need) and not hasattr(need, "wire") for need in needs):
        raise TypeError('gnss_requires takes commands or messages, as in gnss_requires("PSTMPPS").')
    return pytest.mark.__getattr__("gnss_requires").with_args(*needs)


# An ordinary mark takes a lone class for the thing to be marked, not for its argument.
pytest.mark.gnss_requires = _gnss_requires  # type: ignore[attr-defined]
