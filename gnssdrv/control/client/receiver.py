"""A receiver whose jobs run in the service. Its files are read and written here."""

import contextlib
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from gnssdrv._util.threads import in_thread, load_module
from gnssdrv.control.client.session import RemoteSession
from gnssdrv.errors import InputError
from gnssdrv.procedures import basics
from gnssdrv.procedures.jobs import Position
from gnssdrv.protocol.model import Ack
from gnssdrv.receiver import Receiver

if TYPE_CHECKING:
    from gnssdrv.procedures.config.jobs import Source

Progress = Callable[[int, int], object] | None
_REPORT = "config.results.ConfigReport"
_ASSISTANCE = "assistance.report.AssistanceReport"


class RemoteReceiver(Receiver):
    _session: RemoteSession

    async def _job(
        self, job: str, result: str | None = None, progress: Progress = None, /, **arguments: Any
    ) -> Any:
        """`result` names a class in `procedures`, which is imported only when it is needed."""
        classes: list[type] = [Ack]
        if result:
            module, _, name = result.rpartition(".")
            classes.append(getattr(await _procedures(module), name))
        await self._session.require_module()
        return await self._session.call(job, arguments, classes, progress=progress, is_job=True)

    async def version(self) -> str:
        await self._session.require_module()
        return await super().version()

    async def restart(self, kind: Literal["hot", "warm", "cold"]) -> Any:
        return await self._job("restart", kind=kind)

    async def reboot(self, *, timeout: float = basics.REBOOT_TIMEOUT_S) -> None:
        await self._job("reboot", timeout=timeout)

    async def standby(self, seconds: int) -> None:
        await self._job("standby", seconds=seconds)

    async def factory_reset(self) -> Any:
        return await self._job("factory_reset", _REPORT)

    async def configure(
        self, config: "Source", *, force: bool = False, already_saved: "Source | None" = None
    ) -> Any:
        wanted = await _settings(config)
        saved = None if already_saved is None else await _settings(already_saved)
        return await self._job(
            "configure", _REPORT, config=wanted, force=force, already_saved=saved
        )

    async def plan_config(self, config: "Source", *, force: bool = False) -> Any:
        plan = "config.results.ConfigPlan"
        return await self._job("plan_config", plan, config=await _settings(config), force=force)

    async def read_config(self) -> Any:
        return await self._job("read_config", "config.model.Config")

    async def save_assistance(self, path: str | os.PathLike[str], *, suspend: bool = True) -> Any:
        name = (await _procedures("assistance.report")).file_name(path)
        atomic = await load_module("gnssdrv._util.atomic")
        old: dict[str, Any] = {"content": None, "changed": 0}
        await in_thread(lambda: atomic.check_writable(name))
        with contextlib.suppress(InputError):  # The job refuses to replace a better file.
            old = await _assistance_copy(name)
        report, text = await self._job(
            "save_assistance", _ASSISTANCE, name=name, suspend=suspend, **old
        )
        await in_thread(lambda: atomic.replace(name, text.encode()))
        return report

    async def load_assistance(
        self,
        path: str | os.PathLike[str],
        *,
        position: tuple[float, float, float] | Literal["saved"] | None = "saved",
        trust_clock: bool = True,
        progress: Progress = None,
    ) -> Any:
        name = (await _procedures("assistance.report")).file_name(path)
        if not (position is None or (isinstance(position, str) and position == "saved")):
            position = (await _procedures("assistance.file")).read_position(position)
        return await self._job(
            "load_assistance",
            _ASSISTANCE,
            progress,
            name=name,
            **await _assistance_copy(name),
            position=position,
            trust_clock=trust_clock,
        )

    async def time_to_first_fix(
        self, kind: Literal["hot", "warm", "cold"], *, timeout: float | None = 120
    ) -> Any:
        return await self._job("time_to_first_fix", kind=kind, timeout=timeout)

    async def first_fix_trials(self, *arguments: Any, **options: Any) -> Any:
        await self._session.require_module()
        return await super().first_fix_trials(*arguments, **options)

    async def survey_in(
        self, samples: int = 3600, *, timeout: float | None = None, progress: Progress = None
    ) -> Position:
        held = await self._job("survey_in", None, progress, samples=samples, timeout=timeout)
        return Position(*held)

    async def hold_position(self, latitude: float, longitude: float, altitude_m: float) -> Position:
        place = {"latitude": latitude, "longitude": longitude, "altitude_m": altitude_m}
        return Position(*await self._job("hold_position", **place))

    async def release_position(self) -> None:
        await self._job("release_position")

    async def timing_health(self) -> Any:
        return await self._job("timing_health", "timing.health.TimingHealth")

    async def enable_osnma(
        self,
        *,
        public_key: bytes | str,
        key_id: int,
        message_id: int,
        merkle_root: bytes | str,
        merkle_nodes: Sequence[bytes | str] = (),
        merkle_hash: Literal["sha_256", "sha_512"] = "sha_256",
    ) -> None:
        await self._job(
            "enable_osnma",
            public_key=public_key,
            key_id=key_id,
            message_id=message_id,
            merkle_root=merkle_root,
            merkle_nodes=merkle_nodes,
            merkle_hash=merkle_hash,
        )


async def _procedures(module: str) -> Any:
    return await load_module(f"gnssdrv.procedures.{module}")


async def _settings(source: "Source") -> Any:
    model = (await _procedures("config.model")).Config
    read = model.from_toml if isinstance(source, str | os.PathLike) else model.model_validate
    return await in_thread(lambda: read(source).model_dump(mode="json", exclude_none=True))


async def _assistance_copy(name: str) -> dict[str, Any]:
    """The file without all that is not needed. A plain log goes by its time of last change."""
    file = await _procedures("assistance.file")
    content = await file.read_aside(name)
    lines = (await in_thread(lambda: file.encode(content))).decode().splitlines(keepends=True)
    text = "".join(each for each in lines if content.module or each.startswith("$"))
    return {"content": text, "changed": content.saved.timestamp()}
