"""One K Charger: what the operator registered about it, and what must be remembered across restarts."""

from dataclasses import dataclass, field

import msgspec

from ocppctl import limits
from ocppctl.core import Json, rules
from ocppctl.core.charger import Charger
from ocppctl.core.events import RemoteStartEvent
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import ReplyStatus
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.codec import Framing, KFrame
from ocppctl.protocols.kcharger.elements import MOST_CHARGER_NUMBER, MOST_FEE_WON
from ocppctl.protocols.kcharger.pending_start import PendingStart
from ocppctl.protocols.kcharger.status import interval_code

DEFAULT_INTERVAL_S = 10
_TOPIC = "kcharger"
# How far above the first charger number one is still taken for a channel, when we saw no init.
_LIKELY_CHANNELS = 8


class Channel(msgspec.Struct):
    connector: int
    number: int | None = None
    status: int | None = None
    access_id: int = 0  # the most recent one that it reported
    pending_start: PendingStart | None = msgspec.field(default=None, name="order")  # as it is stored
    # The rest is about the running charge or, once that is over, the last one.
    transaction_id: int | None = None
    energy_wh: float | None = None
    uptime_s: int | None = None
    carried_wh: float = 0  # the count of the interrupted charge that it follows
    reports_over_target: int = 0
    told_to_stop: bool = False
    interrupted: bool = False  # ended by a fault or a restart, after which it may go on
    amended: bool = False  # its last reading came after its end
    read_at: float | None = None  # when the reading with `uptime_s` arrived
    end_sequence: int | None = None  # of the report that ended it
    ready_again: bool = False  # a ready status followed its end, so the next charge may have begun


@dataclass
class State:
    framing: Framing = "a"
    protocol: float | None = None  # known only from an init
    numbered: bool = True  # whether its frames carry charger numbers, as they do from protocol v1.0
    interval_s: int = DEFAULT_INTERVAL_S  # what it was last told
    no_auth: bool = False
    channels: dict[int, Channel] = field(default_factory=dict)


class KDevice:
    def __init__(self, fleet: Fleet, charger: Charger) -> None:
        self.fleet = fleet
        self.charger = charger
        self.now = fleet.clock.now
        self.state = msgspec.convert(charger.persisted_state.get(_TOPIC, {}), State, str_keys=True)

    @property
    def entry(self) -> Json:
        return self.fleet.registry.chargers.get(self.charger.id, {})

    @property
    def is_dc(self) -> bool | None:
        """As registered, else by its framing. None if it was never seen."""
        if supply := self.entry.get("supply"):
            return bool(supply == "DC")
        return self.state.framing == "b" if _TOPIC in self.charger.persisted_state else None

    def fee_won(self, energy_wh: float) -> int:
        return int(min(MOST_FEE_WON, energy_wh * self.entry.get("price", 0) / 1000 + 0.5))

    def assign_interval(self) -> int:
        """The code of the report interval for an answer, which the charger is then expected to keep."""
        wanted_s = self.entry.get("reportInterval", DEFAULT_INTERVAL_S)
        self.state.interval_s = wanted_s if interval_code(wanted_s) else DEFAULT_INTERVAL_S
        return interval_code(self.state.interval_s) or 0

    def record_remote_start(self, channel: Channel, id_tag: str | None) -> None:
        """An Access Request has no answer, so it counts as accepted."""
        self.fleet.emit(
            RemoteStartEvent(
                charger=self.charger.id,
                connector=channel.connector,
                id_tag=id_tag,
                status=ReplyStatus.ACCEPTED,
            )
        )

    def running(self, channel: Channel) -> Transaction | None:
        return self.fleet.transactions.running(self.charger.id).get(channel.connector)

    def new_access_id(self) -> int:
        """Never one that a channel already reports, or its start could not be told from the last."""
        reported = {channel.access_id for channel in self.state.channels.values()}
        while (access_id := self.fleet.transactions.new_id(self.charger.id)) in reported:
            pass
        return access_id

    def assign_numbers(self, count: int, first: int | None = None) -> tuple[int, int] | None:
        """Make the channels that an init names, and give the first and last of their numbers."""
        count = max(1, min(count, limits.CONNECTORS))
        first = min(
            self.entry.get("firstNumber", 1) if first is None else first, MOST_CHARGER_NUMBER - count + 1
        )
        before = self.state.channels
        self.state.channels = {n: before.get(n) or Channel(n) for n in range(1, count + 1)}
        for connector in before.keys() - self.state.channels.keys():
            self.charger.connectors.pop(connector, None)
        for channel in self.state.channels.values():
            channel.number = first + channel.connector - 1 if self.state.numbered else None
            self.fleet.connector(self.charger, channel.connector)
        return (first, first + count - 1) if self.state.numbered else None

    def channel_of(self, report: KFrame) -> Channel | None:
        """The channel that sent a report. None only if the charger names more than there can be."""
        number, channels = report.fields.get("number"), self.state.channels
        self.state.numbered = number is not None
        for channel in channels.values():
            if channel.number == number:
                return channel
        connector = 1 if number is None else self._connector_for(number)
        if connector > limits.CONNECTORS:
            message = (
                f"The charger reported more than {limits.CONNECTORS} channels. "
                "The extra channels appear only in the log."
            )
            self.note(rules.LIMIT_EXCEEDED, message, "connectors")
            return None
        channel = channels.setdefault(connector, Channel(connector))
        channel.number = number
        return channel

    def note(self, rule: Rule, message: str, subject: str = "") -> None:
        self.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def save(self) -> None:
        state = self.state
        self.charger.details |= {
            "framing": state.framing.upper(),
            "reportIntervalS": state.interval_s,
            "chargerNumbers": [state.channels[n].number for n in sorted(state.channels) if state.numbered],
            "noAuthMode": state.no_auth,
        }
        self.fleet.save_state(self.charger, _TOPIC, msgspec.to_builtins(state, str_keys=True))
        self.charger.details["supply"] = "DC" if self.is_dc else "AC"

    def _connector_for(self, number: int) -> int:
        """The connector for a charger number that we did not give out."""
        channels = self.state.channels
        free = next(n for n in range(1, len(channels) + 2) if n not in channels)
        if self.state.protocol is None:
            guess: int = number - self.entry.get("firstNumber", 1) + 1
            return guess if 1 <= guess <= _LIKELY_CHANNELS and guess not in channels else free
        # A charger that keeps its own numbers has no more channels for that.
        unreported = (n for n, channel in channels.items() if channel.status is None)
        connector = 1 if len(channels) == 1 else min(unreported, default=free)
        message = (
            f"The charger used charger number {number}, which ocppctl did not assign. "
            f"ocppctl treats that number as connector {connector}."
        )
        self.note(k_rules.K_CHARGER_NUMBER, message)
        return connector
