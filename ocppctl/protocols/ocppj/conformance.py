"""Faults that no single message shows: the order of a boot, and the charger's clock, over one connection."""

from math import inf

from ocppctl import timestamps
from ocppctl.core import rules
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import NO_ERROR, Status
from ocppctl.formatting import duration

_SET_CLOCKS_SINCE = 1420070400  # 2015, the year of OCPP 1.6
_DRIFT_S = 120
_ZONE_S = 1700
_ABSURDLY_AHEAD_S = 366 * 86400
_STEADY_FOR_S = 20
# A boot that comes this soon after the first message belongs to the same start-up.
_START_UP_S = 60
# Statuses that were queued offline may arrive for this long after a reconnect.
_BACKLOG_S = 300


def usable_time(text: str | None, now: float) -> float | None:
    """The moment in a charger's timestamp, unless it has none or its clock was never set."""
    try:
        moment = timestamps.seconds(text or "")
    except ValueError:
        return None
    return moment if _SET_CLOCKS_SINCE <= moment <= now + _ABSURDLY_AHEAD_S else None


class ConformanceChecker:
    __slots__ = ("_charger", "_first_call", "_fleet", "_lag", "_reported", "booted")

    def __init__(self, fleet: Fleet, charger: Charger) -> None:
        self._fleet, self._charger = fleet, charger
        self._first_call: tuple[str, float] | None = None
        # Across a reconnect or a boot, statuses are lost, so any may follow any.
        self._reported: tuple[int, ...] = ()
        self.booted = False
        self._lag: tuple[float, float] | None = None

    def call_before_boot(self, action: str, now: float) -> None:
        """This is legal after a reconnect, so only a boot that follows makes it a fault."""
        self._first_call = self._first_call or (action, now)

    def boot(self, now: float) -> None:
        early, self._first_call = self._first_call, None
        was_ordered = self._fleet.expectations.explain(self._charger, "boot")
        if early and now - early[1] < _START_UP_S and not was_ordered:
            message = f"The charger sent {early[0]} before its BootNotification."
            self._note(rules.TRAFFIC_BEFORE_ACCEPTED, message, "before boot")
        self._reported = ()
        self.booted = True

    def has_reported(self, connector: Connector) -> bool:
        """Whether a status of this connector came on this connection and since the last boot."""
        return connector.id in self._reported

    def status_time(
        self, connector: Connector, status: Status | None, text: str | None, now: float, *, has_error: bool
    ) -> float:
        """Check the time of a status before the status is applied. Returns that time."""
        follows = self.has_reported(connector)
        if not follows:
            self._reported += (connector.id,)
        moment = self.moment(text, now)
        # Errors from a time offline are reported late, and a first status may have the time when it began.
        # Just after a boot, only a lag the size of a time zone shows a wrong clock.
        allowed_s = inf
        may_be_queued = not self.booted and self._first_call and now - self._first_call[1] < _BACKLOG_S
        is_plain_change = status != connector.status and not has_error and connector.error_code == NO_ERROR
        if follows and is_plain_change and not may_be_queued:
            allowed_s = _DRIFT_S
        elif self.booted and not follows and not has_error:
            allowed_s = _ZONE_S
        if now - moment > allowed_s:
            self._drifts(now - moment)
        return moment

    def moment(self, text: str | None, now: float, context: str | None = None) -> float:
        """The time a message names, or its arrival where the charger's clock is of no use."""
        moment = usable_time(text, now)
        if moment is None:
            if text is not None:
                self._note(rules.CLOCK_UNSET, f"The charger's clock says {text}.")
            return now
        lag_s = now - moment
        if -_DRIFT_S <= lag_s <= _DRIFT_S:
            self._lag = None
        # A clock-aligned sample bears the start of its interval (9.1.5), so it always lags.
        elif (
            lag_s < 0
            or context == "Trigger"
            or (context != "Sample.Clock" and self._lags_steadily(now, lag_s))
        ):
            self._drifts(lag_s)
        return moment

    def _drifts(self, lag_s: float) -> None:
        side = "ahead of" if lag_s < 0 else "behind"
        message = f"The charger's clock is {duration(abs(lag_s))} {side} the central system's."
        self._note(rules.CLOCK_DRIFT, message)

    def _lags_steadily(self, now: float, lag_s: float) -> bool:
        """An old time may be a queued message. A backlog catches up, though, and a slow clock does not."""
        if self._lag is None or abs(self._lag[1] - lag_s) > 5:
            self._lag = (now, lag_s)
        return now - self._lag[0] >= _STEADY_FOR_S

    def _note(self, rule: Rule, message: str, subject: str = "") -> None:
        self._fleet.findings.note(self._charger.id, rule, message, subject=subject)
