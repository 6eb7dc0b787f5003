"""A fleet's events as scripts see them."""

from contextlib import contextmanager

from ocppctl.core.events import EVENTS_BY_TAG
from ocppctl.core.subscription import Subscription


class JsonEvents(Subscription):
    async def batch(self, most=500):
        return [event.to_json() for event in await super().batch(most)]


@contextmanager
def json_events(fleet, *tags):
    with JsonEvents(fleet, [EVENTS_BY_TAG[tag] for tag in tags]) as events:
        yield events
