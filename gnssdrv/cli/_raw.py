"""Sends text that no manual lists, and tells from what follows whether the module took it."""

from collections.abc import Callable
from typing import Any

from gnssdrv import Command, CommandRejectedError, CommandTimeoutError, Observer, Profile, Receiver
from gnssdrv._util.waiting import within
from gnssdrv.cli._outcome import what_to_check
from gnssdrv.procedures.evidence import EchoWatch
from gnssdrv.protocol.collector import ACK, Collector, Request, Step
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.text import has_prefix


class _Answers(Observer):
    """Shows the vendor sentences as they come. By the NMEA standard, they begin with P."""

    def __init__(self, profile: Profile, request: Request, show: Callable[[str], None]) -> None:
        self.heard = False
        """Whether one came that is not among those that the module may send unasked."""
        self.refusal: str | None = None
        self._profile = profile
        self._request = request
        self._show = show

    def sentences(self, sentences: list[Sentence]) -> None:
        for raw, body, checked in sentences:
            if body.startswith("P"):
                self._show(raw)
                self._judge(raw, body.split(","), checked)

    def _judge(self, raw: str, fields: list[str], checked: bool) -> None:
        address, request = fields[0], self._request
        ours = request.body.partition(",")[0]
        refused = any(
            has_prefix(fields, tuple(refusal.format(ours).split(",")))
            for refusal in self._profile.traits.refusals.get(ours[:4], ())
        )
        collector = Collector(request)
        step = collector.feed(fields, raw, checked)
        if refused or step is Step.BUSY or collector.refused:
            self.refusal = raw
        elif address == ACK and step is not Step.OTHER:  # It was busy, and is no longer.
            self.refusal = None
        unlisted = not self._profile.dialect.forms_at(address)
        if unlisted or step is not Step.OTHER or collector.unreadable:
            self.heard |= address not in self._profile.default_sentences


async def send_raw(
    gnss: Receiver, text: str, listen_s: float, show: Callable[[str], None]
) -> Command[Any] | None:
    """Gives the command that `text` spells, if the profile lists it after all."""
    request = gnss.profile.dialect.prepare_raw(text)
    traffic, answers = EchoWatch([request.body]), _Answers(gnss.profile, request, show)
    with gnss.observe(traffic), gnss.observe(answers):
        await gnss.send_raw(text)
        await within(listen_s, gnss.ended())
    if reply := answers.refusal:
        raise CommandRejectedError(
            f"The module refused {request.body:.100} with {reply:.100}. Check the command against "
            "the module's manual.",
            reply,
            "refused",
        )
    if not (traffic.echoed or answers.heard):
        raise CommandTimeoutError(
            f"Neither an answer nor an echo followed {request.body:.100} within {listen_s:g} s, so "
            f"nothing shows that the module took it. {what_to_check(gnss.stats)}"
        )
    return request.command
