"""What `gnssdrv run --check` adds to reading the file."""

from gnssdrv._util.threads import in_thread
from gnssdrv.errors import GnssError, InputError, InvalidCommandError, UnsupportedCommandError
from gnssdrv.opening.connect import connect
from gnssdrv.outputs.login import LoginTable
from gnssdrv.procedures.config.model import Config
from gnssdrv.service._timing import TimingTable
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
        elif isinstance(table, TimingTable):
            where = "[survey]" if table.samples else "[config]"
            notes += await _plan_on_simulator(file, table.settings_to_check(), where)
    if file.config:
        notes += await _plan_on_simulator(file, file.config, "[config]")
    return list(dict.fromkeys(notes))


async def _plan_on_simulator(file: ServiceFile, config: Config, where: str) -> list[str]:
    """Plans settings on a simulated module of the same kind."""
    name, target = file.receiver.profile, file.receiver.target
    if not (name or target.startswith("sim://")):
        return [f"{where} is checked against the module only if [receiver] names its profile."]
    try:
        async with connect(f"sim://{name}" if name else target) as gnss:
            await gnss.plan_config(config)
    except (UnsupportedCommandError, InvalidCommandError) as error:
        raise InputError(f"{file.path}: {where}: {error}") from None
    except GnssError as error:  # This depends on how the real module is set up now.
        return [f"{where}, on a module with factory defaults: {error}"]
    return []
