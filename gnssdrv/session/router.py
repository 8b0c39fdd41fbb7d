"""Decodes the unsolicited sentences that someone wants, and hands them on."""

import contextlib
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from gnssdrv.errors import GnssError, InputError
from gnssdrv.fix import FixAssembler
from gnssdrv.profiles import Profile
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Malformed, Message, Unknown
from gnssdrv.session.events import EventFeed, Kept
from gnssdrv.session.fixes import FixFeed
from gnssdrv.session.subscription import Demand, Queue, Subscribers, Subscription
from gnssdrv.session.watchdog import Cadence

if TYPE_CHECKING:
    from gnssdrv.raw.model import RawEpoch
    from gnssdrv.session.observations import ObservationFeed

_MAX_ROUTES = 512
Kinds = tuple[type[Message], ...]


@dataclass(eq=False, repr=False, slots=True)
class _Route:
    """Who wants the sentences at one address."""

    readers: list[tuple[weakref.ref[Queue[Message]], Kinds]]
    for_fixes: bool
    is_banner: bool
    for_events: Kept | None
    for_observations: "ObservationFeed | None"


class Router:
    def __init__(
        self,
        profile: Profile,
        earliest_date: date | None,
        demand: Demand,
        on_banner: Callable[[Message], None],
        cadence: Cadence | None = None,
    ) -> None:
        self.fixes = FixFeed(profile, earliest_date, demand)
        self.events = EventFeed(profile, self.fixes, demand, cadence or Cadence())
        self._profile = profile
        self._on_banner = on_banner
        self._routes: dict[str, _Route] = {}
        self._subscribers: Subscribers[Message] = Subscribers(demand, self._routes.clear)
        self._observations: ObservationFeed | None = None
        self._raw_subscribers: Subscribers[RawEpoch] = Subscribers(
            demand, self._raw_readers_changed
        )

    def adopt(self, profile: Profile) -> None:
        self._profile = profile
        self._routes.clear()
        self.fixes.interrupt()
        self.fixes.adopt(profile)
        self.events.adopt(profile)
        if self._observations:
            self._observations.interrupt()
            self._observations = None
        if self._raw_subscribers.queues():
            from gnssdrv.session.observations import ObservationFeed

            with contextlib.suppress(InputError):  # This module has none, but the next may.
                self._observations = ObservationFeed(profile, self._raw_subscribers)

    def subscribe(
        self, types: tuple[type[Message] | str, ...], maxsize: int
    ) -> Subscription[Message]:
        kinds = tuple(kind for each in types for kind in self._kinds_of(each))
        if types and not kinds:
            names = ", ".join(getattr(each, "__name__", str(each)) for each in types)
            known = sorted({form.type for form in self._profile.dialect.messages.values()})
            raise InputError(
                f"The {self._profile.name} profile has no message {names}, so none would ever "
                f"come. It has {', '.join(known)}."
            )
        return self._subscribers.join(maxsize, kinds or (Message,))

    def observations(self, maxsize: int) -> "Subscription[RawEpoch]":
        from gnssdrv.session.observations import ObservationFeed

        feed = self._observations or ObservationFeed(self._profile, self._raw_subscribers)
        subscription = self._raw_subscribers.join(maxsize)
        self._observations = feed
        return subscription

    def note_quiet(self, seconds: float) -> None:
        """In input that is not live: the module paused for so long."""
        self.fixes.note_quiet(seconds)
        if self._observations:
            self._observations.note_quiet(seconds)

    def interrupt(self) -> None:
        """The input breaks off, which ends the open epoch."""
        self.fixes.interrupt()
        if self._observations:
            self._observations.interrupt()

    def link_changed(self, state: str) -> None:
        self.interrupt()
        self.events.link_changed(state)

    def replied(self, reply: object) -> None:
        """A command has its reply, which is not routed but may bear on health or on the fixes."""
        self.events.replied(reply)
        raw = getattr(reply, "raw", None) or ""
        body = raw[1:].partition("*")[0]
        if body in FixAssembler.addresses:  # This is how an OSNMA alert ends.
            if self.fixes.wanted:
                self.fixes.feed(self._profile.dialect.decode(body, raw))
            else:
                self.fixes.keep(body, raw)

    def route(self, sentences: list[Sentence]) -> None:
        routes, fixes, decode = self._routes, self.fixes, self._profile.dialect.decode
        events = self.events
        if sentences:
            fixes.begin_chunk()
            if events.wanted:
                events.begin_chunk()
        for raw, body, _ in sentences:
            address = body.partition(",")[0]
            route = routes.get(address) or self._find(address)
            message = None
            if route.for_fixes:
                if fixes.wanted:
                    fixes.feed(message := decode(body, raw))
                else:
                    fixes.keep(body, raw)
            if route.for_events is not None:
                events.take(route.for_events, body, raw, message)
            if route.for_observations:
                message = message or decode(body, raw)
                route.for_observations.feed(message, live=fixes.live)
            if route.readers or route.is_banner:
                message = message or decode(body, raw)
                if route.is_banner:
                    self._on_banner(message)
                for member, kinds in route.readers:
                    if isinstance(message, kinds) and (queue := member()):
                        queue.put(message)
        fixes.end_chunk()

    def end(self, error: GnssError | None) -> None:
        self.interrupt()
        self.fixes.end(error)
        self.events.end(error)
        self._subscribers.end(error)
        self._raw_subscribers.end(error)

    def _raw_readers_changed(self) -> None:
        self._routes.clear()
        if self._observations and not self._raw_subscribers.queues():
            self._observations.close()
            self._observations = None

    def _kinds_of(self, wanted: type[Message] | str) -> list[type[Message]]:
        forms = self._profile.dialect.messages
        names = {kind: form.type for kind, form in forms.items()}
        names |= {Unknown: "unknown", Malformed: "malformed"}
        if isinstance(wanted, str):
            return [kind for kind, name in names.items() if name.upper() == wanted.upper()]
        if not (isinstance(wanted, type) and issubclass(wanted, Message)):
            raise InputError(
                f"{wanted!r:.80} is no message type. Give classes, as nmea.GGA, or names, as 'GGA'."
            )
        return [kind for kind in names if issubclass(kind, wanted)]

    def _find(self, address: str) -> _Route:
        forms = self._profile.dialect.forms_at(address)
        models = {form.model for form in forms}
        possible = models | {Malformed} if forms else set()
        if all(len(prefix) > 1 for form in forms for prefix in form.prefixes):
            possible.add(Unknown)
        identity, raw = self._profile.identity, self._observations
        route = _Route(
            [
                (m, kinds)
                for m, kinds in self._subscribers
                if any(issubclass(p, kinds) for p in possible)
            ],
            address in FixAssembler.addresses or not models.isdisjoint(self.fixes.kinds),
            identity is not None and not models.isdisjoint(identity.banners),
            self.events.store_for(address, models),
            raw if raw and not models.isdisjoint(raw.kinds) else None,
        )
        if len(self._routes) < _MAX_ROUTES:
            self._routes[address] = route
        return route
