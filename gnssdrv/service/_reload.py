"""Reads a service file again, and finds which parts have to start afresh."""

from pathlib import Path

from gnssdrv.outputs.login import LoginTable
from gnssdrv.service.file import ServiceFile, read_service_file


def read_again(old: ServiceFile, read_at: float) -> tuple[ServiceFile, set[str]]:
    """This blocks. A password or certificate written since `read_at` is a change of its table."""
    new = read_service_file(old.path)
    new.import_libraries()
    changed = changed_tables(old, new)
    for name, table in new.parts.items():
        paths = [value for _, value in table if isinstance(value, Path)]
        if isinstance(table, LoginTable) and any(_is_newer(path, read_at) for path in paths):
            changed.add(name)
    return new, changed


def changed_tables(old: ServiceFile, new: ServiceFile) -> set[str]:
    before, after = ({"receiver": f.receiver, "config": f.config, **f.parts} for f in (old, new))
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    # That decides whether the socket's clients may change the rate.
    if "control" in after and _sets_baudrate(old) != _sets_baudrate(new):
        changed.add("control")
    return changed


def _sets_baudrate(file: ServiceFile) -> bool:
    return bool(file.config and file.config.baudrate)


def _is_newer(path: Path, than: float) -> bool:
    try:
        return path.stat().st_ctime > than
    except OSError:
        return False
