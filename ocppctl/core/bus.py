"""Handing events to subscribers, without ever waiting for them."""

from collections.abc import Iterable
from typing import Protocol

from ocppctl.core.events import Event


class Subscriber(Protocol):
    def offer(self, event: Event) -> None: ...


class Bus:
    def __init__(self) -> None:
        # By kind of event, then by charger. None stands for those who want every charger's.
        self.subscribers: dict[type[Event], dict[str | None, set[Subscriber]]] = {}

    def add(self, subscriber: Subscriber, kinds: Iterable[type[Event]], charger: str | None = None) -> None:
        for kind in kinds:
            self.subscribers.setdefault(kind, {}).setdefault(charger, set()).add(subscriber)

    def remove(
        self, subscriber: Subscriber, kinds: Iterable[type[Event]], charger: str | None = None
    ) -> None:
        for kind in kinds:
            by_charger = self.subscribers[kind]
            by_charger[charger].discard(subscriber)
            if not by_charger[charger]:
                del by_charger[charger]
            if not by_charger:
                del self.subscribers[kind]

    def publish(self, event: Event) -> None:
        if by_charger := self.subscribers.get(type(event)):
            for identity in (event.charger, None):
                for subscriber in by_charger.get(identity, ()):
                    subscriber.offer(event)
