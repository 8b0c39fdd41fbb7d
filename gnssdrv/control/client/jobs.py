"""Has the service run a job. The job's files are read and written here."""

import contextlib
import os
from functools import partial
from typing import TYPE_CHECKING, Any

from gnssdrv._util import atomic
from gnssdrv._util.threads import in_thread, load_module
from gnssdrv.errors import InputError
from gnssdrv.procedures import table
from gnssdrv.protocol.model import Ack

if TYPE_CHECKING:
    from gnssdrv.control.client.remote import Remote


async def run_job(remote: "Remote", name: str, arguments: dict[str, Any]) -> Any:
    job = table.JOBS[name]
    if job.in_client:
        await remote.require_module()
        return await table.run_job(remote.session, name, arguments)
    kind: type = await table.load(job.result) if job.result else Ack
    progress, path = arguments.pop("progress", None), None
    if "config" in arguments:
        arguments["config"] = await _settings(arguments["config"])
    if arguments.get("already_saved") is not None:
        arguments["already_saved"] = await _settings(arguments["already_saved"])
    if "path" in arguments:
        path = (await table.load("assistance.report.file_name"))(arguments.pop("path"))
        arguments |= {"name": path, **await _FILE_ARGUMENTS[name](path, arguments)}
    await remote.require_module()
    result = await remote.call(name, arguments, [kind], progress=progress, is_job=True)
    if path and name == "save_assistance":
        result, text = result
        await in_thread(partial(atomic.replace, path, text.encode()))
    return kind(*result) if issubclass(kind, tuple) else result


async def _settings(source: Any) -> Any:
    model = await table.load("config.model.Config")
    read = model.from_toml if isinstance(source, str | os.PathLike) else model.model_validate
    return await in_thread(lambda: read(source).model_dump(mode="json", exclude_none=True))


async def _for_saving(path: str, arguments: dict[str, Any]) -> dict[str, Any]:
    await in_thread(lambda: atomic.check_writable(path))
    with contextlib.suppress(InputError):  # The job refuses to replace a better file.
        return await _copy_of(path)
    return {"content": None, "changed": 0}


async def _for_loading(path: str, arguments: dict[str, Any]) -> dict[str, Any]:
    position = arguments["position"]
    if not (position is None or (isinstance(position, str) and position == "saved")):
        position = (await table.load("assistance.file.read_position"))(position)
    return {"position": position, **await _copy_of(path)}


async def _copy_of(path: str) -> dict[str, Any]:
    """The file without all that is not needed. A plain log goes by its time of last change."""
    file = await load_module("gnssdrv.procedures.assistance.file")
    content = await file.read_in_thread(path)
    lines = (await in_thread(lambda: file.encode(content))).decode().splitlines(keepends=True)
    text = "".join(each for each in lines if content.module or each.startswith("$"))
    return {"content": text, "changed": content.saved.timestamp()}


_FILE_ARGUMENTS = {"save_assistance": _for_saving, "load_assistance": _for_loading}
