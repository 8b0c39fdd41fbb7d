"""The hooks that are added once a device is asked for."""

import asyncio
from collections.abc import Generator
from typing import Any

import pytest

from gnssdrv.errors import GnssError
from gnssdrv.receiver import Receiver
from gnssdrv.testing import loops
from gnssdrv.testing.device import Device, Listing, begin_test
from gnssdrv.testing.needs import check_needs
from gnssdrv.testing.rig import listings
from gnssdrv.testing.traffic import Traffic

_GROUP = "gnss-device-"
_TRAFFIC = pytest.StashKey[Traffic]()


class Plugin:
    def __init__(self, config: pytest.Config) -> None:
        option = config.option
        given = (option.gnss, option.gnss_profile, option.gnss_baudrate, option.gnss_rig)
        try:
            self._listings = listings(*(values or () for values in given))
        except GnssError as error:
            raise pytest.UsageError(f"gnssdrv: {error}") from None
        self._named = bool(option.gnss or option.gnss_rig)
        self._found: dict[Listing, Device | str] = {}
        """The device, or why it cannot be opened: that is tried only once."""
        if self._named and getattr(option, "dist", None) == "each":
            raise pytest.UsageError("gnssdrv: with --dist=each, workers would share a device.")
        # Without a named device every test has a simulator of its own, so any worker will do.
        self._grouped = self._named and hasattr(config, "workerinput")
        if self._grouped:
            option.loadgroup = True
        config.pluginmanager.register(loops)

    def parametrize(self, metafunc: pytest.Metafunc) -> None:
        marks = [pytest.mark.asyncio] if loops.wants_asyncio_mark(metafunc) else []
        params = []
        for number, listing in enumerate(self._listings):
            group = [pytest.mark.xdist_group(f"{_GROUP}{number}")] if self._grouped else []
            params.append(pytest.param(listing, id=listing.name, marks=marks + group))
        metafunc.parametrize("_gnss_device", params, indirect=True)

    def device_for(self, request: pytest.FixtureRequest) -> Device:
        listing: Listing | None = getattr(request, "param", None)
        if listing is None:
            pytest.fail("Name gnss or gnss_device among the test's arguments.", pytrace=False)
        item = request.node
        item.user_properties += [("gnss_device", listing.name), ("gnss_target", listing.target)]
        named = [each.profile for each in self._listings if each.profile]
        if listing.profile:
            check_needs(item, listing.profile, named)
        device = self._identify(listing)
        if isinstance(device, str):
            pytest.fail(device, pytrace=False)
        item.user_properties += [
            ("gnss_profile", device.profile.name),
            ("gnss_module", device.profile.title),
            ("gnss_firmware", device.firmware or "unknown"),
        ]
        check_needs(item, device.profile, named)
        begin_test(device, listing, item.user_properties)
        item.stash[_TRAFFIC] = device.traffic
        return device

    def receiver_for(self, request: pytest.FixtureRequest) -> Receiver:
        try:
            gnss: Receiver = request.getfixturevalue(loops.fixture_for(request))
        except GnssError as error:
            why = str(error)
        else:
            return gnss
        pytest.fail(f"The device cannot be opened. {why}", pytrace=False)

    def _identify(self, listing: Listing) -> Device | str:
        if listing not in self._found:
            # With a factory, the runner leaves the current loop alone, which may be a session's.
            with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
                try:
                    self._found[listing] = runner.run(listing.identify())
                except GnssError as error:
                    self._found[listing] = f"The device {listing.name} cannot be used. {error}"
        return self._found[listing]

    def pytest_report_header(self) -> list[str]:
        return [f"gnssdrv: {_describe(each)}" for each in self._listings if self._named]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if traffic := item.stash.get(_TRAFFIC, None):
            if report.failed and (text := traffic.render()):
                title = "GNSS wire traffic (> sent, < received)"
                # A section of the traceback reaches the JUnit report too.
                if add := getattr(report.longrepr, "addsection", None):
                    add(title, text)
                else:
                    report.sections.append((title, text))
            if report.when == "teardown":
                del item.stash[_TRAFFIC]
        return report

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_make_scheduler(self, config: pytest.Config, log: Any) -> Any:
        from gnssdrv.testing.scheduler import DeviceScheduling

        return DeviceScheduling(config, log, _GROUP) if self._named else None


def _describe(listing: Listing) -> str:
    facts = [
        listing.target if listing.target != listing.name else None,
        listing.profile.name if listing.profile else "profile to be detected",
        f"{listing.baudrate} baud" if listing.baudrate else None,
        "simulated" if listing.target.startswith("sim://") else None,
    ]
    return f"{listing.name} ({', '.join(filter(None, facts))})"
