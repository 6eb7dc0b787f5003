"""Following a charger to its new password, or its next connection would be refused.

A new key is pending from the moment it is sent, since the answer may never come. While it is pending, the
charger is admitted with either key.
"""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from ocppctl.core import rules
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.errors import Error
from ocppctl.security import passwords

_WRITE_POLL_S = 0.05


def on_sent(fleet: Fleet, identity: str, key: str) -> None:
    if record := _record(fleet, identity):
        with _noting_failure(fleet, identity):
            waiting = [*passwords.pending(record), passwords.hash_password(key)]
            _store(fleet, identity, passwords.with_pending(record, waiting))


def on_reply(fleet: Fleet, identity: str, key: str, status: object) -> None:
    """`status` is None for a CALLERROR. After RebootRequired, the key stays pending."""
    record = _record(fleet, identity)
    if not record:
        return
    with _noting_failure(fleet, identity):
        waiting = passwords.pending(record)
        if status == "Accepted":
            _store(fleet, identity, passwords.hash_password(key))
        elif status in (None, "Rejected", "NotSupported"):
            same = [index for index, each in enumerate(waiting) if passwords.verify(each, key.encode())]
            if same:
                del waiting[same[-1]]
                _store(fleet, identity, passwords.with_pending(record, waiting))


def admits(fleet: Fleet, identity: str, presented: bytes) -> bool:
    """Whether a charger presented its key. A pending key becomes the only one by being used."""
    record = _record(fleet, identity)
    kept = passwords.after_use(record, presented)
    if kept is not None and kept is not record:
        with _noting_failure(fleet, identity):
            _store(fleet, identity, kept)
    return kept is not None


def _record(fleet: Fleet, identity: str) -> Mapping[str, Any]:
    record = fleet.registry.chargers.get(identity, {}).get("password")
    return record if isinstance(record, Mapping) else {}


def _store(fleet: Fleet, identity: str, record: Mapping[str, Any]) -> None:
    _watch_write(fleet, identity, fleet.registry.set_password(identity, record))


def _watch_write(fleet: Fleet, identity: str, write: Future[None]) -> None:
    """The write ends in another thread, which must not touch the fleet."""
    if not write.done():
        fleet.clock.call_later(_WRITE_POLL_S, lambda: _watch_write(fleet, identity, write))
        return
    with _noting_failure(fleet, identity):
        write.result()


@contextmanager
def _noting_failure(fleet: Fleet, identity: str) -> Iterator[None]:
    try:
        yield
    except Error as error:
        message = f"The charger's new password could not be registered: {error.message}"
        fleet.findings.note(identity, rules.AUTHENTICATION_FAILED, message, subject="new key", side="console")
