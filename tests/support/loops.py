"""The event loops that users run. A `conftest.py` imports the hook to run its folder on each."""

import asyncio


def pytest_asyncio_loop_factories(config, item):
    """Every async test runs twice. `@pytest.mark.asyncio(loop_factories=["asyncio"])` picks one."""
    import uvloop

    return {"asyncio": asyncio.new_event_loop, "uvloop": _warm(uvloop.new_event_loop)}


def _warm(new_loop):
    """libuv opens a spare descriptor with a loop's first socket, which would look like a leak."""

    async def use_a_socket():
        server = await asyncio.get_running_loop().create_server(asyncio.Protocol, "127.0.0.1", 0)
        server.close()
        await server.wait_closed()

    def make():
        loop = new_loop()
        loop.run_until_complete(use_a_socket())
        return loop

    return make


class LoopWithoutReaders(asyncio.SelectorEventLoop):
    """Like the default loop of Windows, it cannot watch a descriptor for its user."""

    def add_reader(self, *args):
        raise NotImplementedError

    add_writer = remove_reader = remove_writer = add_reader
