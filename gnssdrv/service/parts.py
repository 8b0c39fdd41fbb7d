"""Which parts there are. Each file is loaded only if a service file has its table."""

from importlib import import_module

from gnssdrv import outputs
from gnssdrv.outputs.base import PartTable

PARTS = {
    # Those that need more of the service than an output may know are here, and not in `outputs`.
    "control": ("service._control", "ControlTable"),
    **{name: (file, table) for name, (file, _, table) in outputs.REGISTRY.items()},
    "ntrip": ("service._corrections", "NtripTable"),
    "assistance": ("service._assistance", "AssistanceTable"),
    "survey": ("service._timing", "SurveyTable"),
}


def table_of(name: str) -> type[PartTable]:
    file, table = PARTS[name]
    found: type[PartTable] = getattr(import_module(f"gnssdrv.{file}"), table)
    return found
