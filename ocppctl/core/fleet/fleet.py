"""Every charger's state. Every protocol reports here, so that nothing else asks which one it speaks."""

from collections.abc import Iterable
from typing import Any

from ocppctl import limits
from ocppctl.core import Json, Side, rules
from ocppctl.core.bus import Bus
from ocppctl.core.charger import Charger, Connector, kept_text
from ocppctl.core.clock import Clock
from ocppctl.core.events import (
    ConnectedEvent,
    DisconnectedEvent,
    Event,
    FindingEvent,
    FrameEvent,
    HeartbeatEvent,
    MeterEvent,
    ProfilesEvent,
    RefusedEvent,
    ReportPageEvent,
    StatusEvent,
)
from ocppctl.core.fleet.authorization import Authorizer
from ocppctl.core.fleet.changes import ChangeLog
from ocppctl.core.fleet.expectations import Expectations
from ocppctl.core.fleet.faults import Faults
from ocppctl.core.fleet.findings import CONSOLE, Findings
from ocppctl.core.fleet.loops import Loops
from ocppctl.core.fleet.meters import Meters
from ocppctl.core.fleet.refusals import Refusals
from ocppctl.core.fleet.reservations import Reservations
from ocppctl.core.fleet.stalls import LONG_STALL_S, Stalls
from ocppctl.core.fleet.transaction_matching import TransactionMatcher
from ocppctl.core.fleet.transactions import TransactionTracker
from ocppctl.core.fleet.visits import Visits
from ocppctl.core.rules.rule import Rule
from ocppctl.core.settings import Settings
from ocppctl.core.statuses import Registration, Status
from ocppctl.core.storage import FrameRow, JournalStore, RegistryStore, frame_event
from ocppctl.core.vendor_replies import VendorReplies
from ocppctl.formatting import duration

# Readings, frames and findings have tables of their own, and a heartbeat or a page is only a frame.
_NOT_HISTORY = (MeterEvent, HeartbeatEvent, FindingEvent, ReportPageEvent)


class Fleet:
    def __init__(
        self,
        settings: Settings,
        registry: RegistryStore,
        journal: JournalStore,
        clock: Clock,
        default_protocol: str,
    ) -> None:
        """`default_protocol` is presumed for a charger that has never connected."""
        self.clock = clock
        self.default_protocol = default_protocol
        self.settings = settings
        self.registry = registry
        self.journal = journal
        self.bus = Bus()
        self.stalls = Stalls()
        self.findings = Findings(journal, clock, self.emit, self.stalls, self._protocol_of)
        self.chargers = {charger.id: charger for charger in journal.load_chargers()}
        for charger in self.chargers.values():
            charger.online = False
        self.transactions = TransactionTracker(self)
        self.matcher = TransactionMatcher(self)
        self.meters = Meters(self)
        self.authorizer = Authorizer(self)
        self.expectations = Expectations(self)
        self.faults = Faults(self)
        self.refusals = Refusals(self)
        self.loops = Loops(self)
        self.reservations = Reservations(self)
        self.vendor_replies = VendorReplies()
        self.visits = Visits(self)
        self.changes = ChangeLog(self)
        self._seen: set[str] = set()
        journal.on_failure = lambda subject, cause: self.findings.note(
            CONSOLE, rules.STORAGE_FAILED, cause, subject=subject, side="console"
        )

    def emit(self, event: Event) -> None:
        event.time = self.clock.now()
        if not isinstance(event, _NOT_HISTORY):
            self.journal.add_event(event)
        self.bus.publish(event)

    def log_frame(self, row: FrameRow) -> None:
        """Store one frame, whose secrets the caller has masked."""
        self.journal.add_frame(row)
        if FrameEvent in self.bus.subscribers:
            self.bus.publish(frame_event(row))

    def tick(self, now: float) -> None:
        """Call it about once a second while listening, so that a stall of our own is noticed."""
        if (gap_s := self.stalls.tick(now)) > LONG_STALL_S:
            message = (
                f"The console was not running for about {duration(gap_s)}, or this computer's clock was set."
            )
            self.findings.note(CONSOLE, rules.CONSOLE_STALLED, message, side="console")

    def review(self, charger: Charger, now: float) -> None:
        """Judge what has failed to come. Call it now and then, when the charger has no backlog."""
        self.transactions.note_abandoned(charger, now)
        self.transactions.note_incomplete(charger, now)
        self.expectations.review(charger, now)
        self.meters.review(charger, now)

    def has_room_for(self, identity: str) -> bool:
        return identity in self.chargers or len(self.chargers) < limits.CHARGERS

    def connect(
        self,
        identity: str,
        protocol: str,
        address: str,
        local_address: str | None,
        *,
        has_backend: bool = False,
    ) -> Charger:
        """`has_backend` is for a charger that a backend answers, as in a relay or a log."""
        charger = self.chargers.get(identity) or self.chargers.setdefault(
            identity, Charger(identity, protocol)
        )
        if charger.protocol != protocol:
            self._forget_protocol(charger)
        charger.protocol, charger.address, charger.local_address = protocol, address, local_address
        charger.online = True
        self.visits.connect(charger, has_backend=has_backend)
        charger.connected_at = charger.last_seen = self.clock.now()
        self.meters.reconnect(charger, charger.connected_at)
        # Pending and Rejected count only once it has been told so, in the answer to a boot.
        if has_backend or self.registration(identity) is Registration.ACCEPTED:
            charger.registration = Registration.ACCEPTED
        self.journal.save_charger(charger)
        self.emit(ConnectedEvent(charger=identity, protocol=protocol, address=address))
        return charger

    def _forget_protocol(self, charger: Charger) -> None:
        if charger.persisted_state.get("profiles"):
            self.emit(ProfilesEvent(charger=charger.id, profiles=[]))
        charger.forget_protocol()
        self.meters.forget(charger.id)

    def _protocol_of(self, identity: str) -> str | None:
        charger = self.chargers.get(identity)
        return charger.protocol if charger else None

    def disconnect(self, charger: Charger, reason: str, *, expected: bool = False) -> None:
        """`expected` is for drops that we caused, such as by a reset, which never count as a loop."""
        charger.online = False
        self.meters.disconnect(charger)
        self.journal.save_charger(charger)
        self.emit(DisconnectedEvent(charger=charger.id, reason=reason, expected=expected))
        self.expectations.forget(charger.id)
        self.visits.disconnect(charger)
        now = self.clock.now()
        if not expected and not self.stalls.in_aftermath(now):
            self.loops.drop(charger, reason, now)

    def refuse(
        self,
        identity: str | None,
        address: str,
        rule: Rule,
        reason: str,
        example: str | None = None,
        side: Side = "charger",
    ) -> None:
        """Make a failed attempt to connect visible. Without an identity, it is filed under its host."""
        who = identity or address.rpartition(":")[0]
        # These have a few fixed causes, and repairing one often uncovers the next.
        cause = reason if rule in (rules.AUTHENTICATION_FAILED, rules.TLS_FAILED) else ""
        message = f"Connection from {address}: {reason}"
        self.findings.note(who, rule, message, subject=cause, example=example, side=side)
        self.emit(
            RefusedEvent(
                charger=identity or "", address=address, rule=rule.name, reason=reason, hint=rule.hint
            )
        )

    def registration(self, identity: str) -> Registration:
        own = self.registry.chargers.get(identity, {}).get("registration")
        return Registration(own or self.settings.registration)

    def mark_seen(self, charger: Charger, now: float) -> None:
        charger.last_seen = now
        self._seen.add(charger.id)

    def connector(self, charger: Charger, number: int) -> Connector | None:
        """The connector, made on first mention. None, with a finding, for a number that cannot be one."""
        connector = charger.connectors.get(number)
        if connector is not None:
            return connector
        if number < 0:
            self.findings.note(charger.id, rules.BAD_CONNECTOR, f"The charger named connector {number}.")
        elif len(charger.connectors) > limits.CONNECTORS:
            message = (
                f"The charger named more than {limits.CONNECTORS} connectors. The rest are only in the log."
            )
            self.findings.note(charger.id, rules.LIMIT_EXCEEDED, message, subject="connectors")
        else:
            connector = charger.connectors[number] = Connector(number)
        return connector

    def report_status(
        self,
        charger: Charger,
        connector: Connector,
        status: Status | None,
        error_code: str | None,
        info: str | None = None,
        vendor_error_code: str | None = None,
        moment: float | None = None,
    ) -> None:
        """`moment` is the time that the charger gives for the status."""
        previous = connector.status
        connector.status, connector.error_code = status, kept_text(error_code)
        connector.info, connector.vendor_error_code = kept_text(info), kept_text(vendor_error_code)
        connector.reported_at = self.clock.now()
        if connector.status != previous:
            connector.status_at = connector.reported_at
            self.expectations.status_changed(charger.id, connector.id)
        moment = moment or connector.reported_at
        self.meters.status(charger, connector, previous, moment)
        self.journal.save_charger(charger)
        self.emit(
            StatusEvent(
                charger=charger.id,
                connector=connector.id,
                status=status,
                previous=previous,
                error_code=connector.error_code,
                vendor_error_code=connector.vendor_error_code,
                info=connector.info,
                occurred_at=moment,
            )
        )
        self.faults.status(charger, connector)
        self.loops.status(charger, connector, previous, moment)

    def save_state(self, charger: Charger, topic: str, value: object) -> None:
        """Keep a JSON value with the charger across restarts; an empty one is dropped."""
        if value:
            charger.persisted_state[topic] = value
        else:
            charger.persisted_state.pop(topic, None)
        self.journal.save_charger(charger)

    def save_profiles(self, charger: Charger, profiles: list[Any]) -> None:
        """Keep the charging profiles that it has now. The history says which it had at any time."""
        if profiles != charger.persisted_state.get("profiles", []):
            self.emit(ProfilesEvent(charger=charger.id, profiles=profiles))
        self.save_state(charger, "profiles", profiles)

    def forget(self, identity: str) -> None:
        """Drop an offline charger's state and findings. Its transactions and frames stay."""
        self.chargers.pop(identity, None)
        self._seen.discard(identity)
        self.loops.forget(identity)
        self.meters.forget(identity)
        self.journal.forget_charger(identity)
        self.findings.clear(identity)

    def save_live_values(self, among: Iterable[str] | None = None) -> None:
        """Live values change with every message, so they are saved now and then rather than each time."""
        for identity in self._seen.intersection(self.chargers if among is None else among):
            self._seen.remove(identity)
            self.journal.save_charger(self.chargers[identity])
            for transaction in self.transactions.running(identity).values():
                self.journal.save_transaction(transaction)

    def known(self, identity: str) -> Charger | None:
        """The charger, or a blank one if it is registered and has never connected."""
        charger = self.chargers.get(identity)
        if charger is None and (entry := self.registry.chargers.get(identity)):
            return Charger(
                identity,
                entry.get("protocol") or self.default_protocol,
                registration=self.registration(identity),
            )
        return charger

    def describe(self, charger: Charger) -> Json:
        return charger.to_json(self.transactions.running(charger.id), self.name(charger.id), self.clock.now())

    def name(self, identity: str) -> str | None:
        """The technician's name for it or, for a charger that gave no identity, its serial number."""
        name: str | None = self.registry.chargers.get(identity, {}).get("name")
        charger = self.chargers.get(identity)
        return name or (charger.serial if charger and charger.details.get("provisional") else None)
