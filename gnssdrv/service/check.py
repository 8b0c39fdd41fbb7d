"""What `gnssdrv run --check` adds to reading the file."""

from gnssdrv._util.threads import in_thread
from gnssdrv.errors import GnssError, InputError, InvalidCommandError, UnsupportedCommandError
from gnssdrv.opening.connect import connect
from gnssdrv.outputs._secrets import LoginTable
from gnssdrv.service.file import ServiceFile


async def check(file: ServiceFile) -> list[str]:
    """Raises what is wrong with the file, and gives notes on what may differ where it is run."""
    await in_thread(file.import_libraries)
    notes = []
    for name, table in file.parts.items():
        if isinstance(table, LoginTable):
            try:
                await table.read_secrets()
            except InputError as error:
                notes.append(f"[{name}]: {error}")
    if file.config:
        notes += await _plan_on_simulator(file)
    return notes


async def _plan_on_simulator(file: ServiceFile) -> list[str]:
    """Plans `[config]` on a simulated module of the same kind."""
    assert file.config
    name, target = file.receiver.profile, file.receiver.target
    if not (name or target.startswith("sim://")):
        return ["[config] is checked against the module only if [receiver] names its profile."]
    try:
        async with connect(f"sim://{name}" if name else target) as gnss:
            await gnss.plan_config(file.config)
    except (UnsupportedCommandError, InvalidCommandError) as error:
        raise InputError(f"{file.path}: [config]: {error}") from None
    except GnssError as error:  # This depends on how the real module is set up now.
        return [f"[config], on a module with factory defaults: {error}"]
    return []
