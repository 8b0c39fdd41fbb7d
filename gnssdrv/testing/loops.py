"""Opens the receiver on the event loop that will run the test. A plugin of fixtures."""

import inspect
from collections.abc import AsyncIterator, Callable
from typing import Literal, get_args

import pytest

from gnssdrv.receiver import Receiver
from gnssdrv.testing.device import Device

_Scope = Literal["function", "class", "module", "package", "session"]


def _opener() -> Callable[[Device], AsyncIterator[Receiver]]:
    """A new function for each fixture, since pytest-asyncio notes the loop's scope on it."""

    async def opened(_gnss_device: Device) -> AsyncIterator[Receiver]:
        __tracebackhide__ = True
        async with _gnss_device.connect() as gnss:
            yield gnss

    return opened


_gnss_on_anyio = pytest.fixture(name="_gnss_on_anyio")(_opener())
try:
    import pytest_asyncio
except ImportError:
    pass
else:
    for _scope in get_args(_Scope):
        _name = f"_gnss_on_{_scope}_loop"
        globals()[_name] = pytest_asyncio.fixture(_opener(), name=_name, loop_scope=_scope)


def has_pytest_asyncio(config: pytest.Config) -> bool:
    return hasattr(config.option, "asyncio_mode")


def wants_asyncio_mark(metafunc: pytest.Metafunc) -> bool:
    """In strict mode, an async test that nobody has claimed would not be run."""
    function = metafunc.function
    inner = function.hypothesis.inner_test if hasattr(function, "hypothesis") else function
    return (
        has_pytest_asyncio(metafunc.config)
        and inspect.iscoroutinefunction(inner)
        and "anyio_backend" not in metafunc.fixturenames
        and not metafunc.definition.get_closest_marker("asyncio")
    )


def fixture_for(request: pytest.FixtureRequest) -> str:
    """The name of the fixture that suits the test."""
    mark = request.node.get_closest_marker("asyncio")
    has_asyncio = has_pytest_asyncio(request.config)
    if "anyio_backend" in request.fixturenames:
        if mark and has_asyncio:
            _refuse("is claimed by both anyio and pytest-asyncio. Take off its anyio mark")
        backend = request.getfixturevalue("anyio_backend")
        if (backend if isinstance(backend, str) else backend[0]) != "asyncio":
            pytest.skip("gnssdrv runs on asyncio only")
        return "_gnss_on_anyio"
    if not has_asyncio:
        _refuse("needs pytest-asyncio, which is missing or disabled: pip install 'gnssdrv[pytest]'")
    if not (mark and pytest_asyncio.is_async_test(request.node)):
        _refuse("must be an `async def`. A plain function can use gnss_device")
    scope = mark.kwargs.get("loop_scope") or mark.kwargs.get("scope")
    return f"_gnss_on_{scope or request.config.getini('asyncio_default_test_loop_scope')}_loop"


def _refuse(why: str) -> None:
    pytest.fail(f"A test that uses the gnss fixture {why}.", pytrace=False)
