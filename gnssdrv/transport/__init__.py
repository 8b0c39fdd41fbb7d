"""Links to a module. Each is an `anyio.abc.ByteStream`."""
