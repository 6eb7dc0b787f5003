"""The fault history: each kind of fault on each connector, with how often it came and how long it lasted."""

from dataclasses import dataclass

from ocppctl import limits
from ocppctl.core import Json
from ocppctl.core.events import StatusEvent
from ocppctl.core.fault_codes import VAGUE, FaultCode
from ocppctl.core.fleet.faults import reports_error, without_figures
from ocppctl.core.statuses import NO_ERROR, Status
from ocppctl.diagnosis.codes import CodeBook
from ocppctl.diagnosis.times import Mark, TimeSpan
from ocppctl.formatting import clip
from ocppctl.timestamps import iso


@dataclass(slots=True, eq=False)
class FaultSummary:
    """One kind of fault on one connector. The totals cover only the period that was asked for."""

    connector: int
    error_code: str | None
    vendor_code: str | None
    info: str | None
    code: FaultCode
    count: int = 0
    duration_s: float = 0
    first: Mark | None = None
    latest: Mark | None = None
    last_at: float = 0
    was_blocking: bool = False
    is_active: bool = False

    @property
    def codes(self) -> str:
        """As the charger reported them."""
        said = [
            self.error_code if self.error_code != NO_ERROR else None,
            self.vendor_code and f"vendor code {clip(self.vendor_code, 60)}",
            self.info and not self.info.startswith(self.vendor_code or "\0") and f'"{clip(self.info, 80)}"',
        ]
        return ", ".join(each for each in said if each)

    @property
    def is_vague(self) -> bool:
        """Whether no table knows what it is."""
        return self.code in VAGUE

    @property
    def text(self) -> str:
        return f"{self.code.meaning} ({self.codes})" if self.codes else self.code.meaning

    def to_json(self) -> Json:
        return {
            "connector": self.connector,
            "errorCode": self.error_code,
            "vendorErrorCode": self.vendor_code,
            "info": self.info,
            "meaning": self.code.meaning,
            "count": self.count,
            "firstSeen": self.first and iso(self.first.at),
            "lastSeen": iso(self.last_at),
            "durationS": round(self.duration_s, 1),
        }


@dataclass(slots=True, eq=False)
class Occurrence:
    """One time that a fault came. It is blocking if the status was Faulted."""

    fault: FaultSummary
    began: Mark
    reported: Mark
    blocking: bool = False
    # After a boot, a fault that is not reported again has ended.
    rebooted: Mark | None = None


class FaultHistory:
    def __init__(self, codes: CodeBook, period: TimeSpan) -> None:
        self._codes, self._period = codes, period
        self._faults: dict[object, FaultSummary] = {}
        self.active: dict[int, Occurrence] = {}
        self.faulted_s = 0.0
        self._blocked_since: Mark | None = None

    def status(self, event: StatusEvent, mark: Mark) -> Occurrence | None:
        """Returns the fault that the status reports."""
        fault, number = self._fault(event), event.connector
        earlier = self.active.get(number)
        if earlier and fault and not fault.codes:
            # In OCPP 2.x, the status and the code come in separate messages, in either order.
            fault = earlier.fault
        elif earlier and fault and not earlier.fault.codes:
            earlier.fault = fault
        elif earlier and earlier.fault is not fault:
            self._end(number, mark)
        whole = self.active.get(0)
        if number and event.status == Status.CHARGING and whole and whole.blocking and whole.rebooted:
            self._end(0, mark)
        if fault is not None:
            occurrence = self.active.setdefault(number, Occurrence(fault, mark, mark))
            occurrence.reported, occurrence.rebooted = mark, None
            occurrence.blocking = event.status == Status.FAULTED
            fault.was_blocking |= occurrence.blocking
        self._count_blocked(mark)
        return self.active.get(number)

    def boot(self, mark: Mark) -> None:
        for occurrence in self.active.values():
            occurrence.rebooted = occurrence.rebooted or mark

    def blocking(self, connector: int | None) -> Occurrence | None:
        found = (self.active.get(number) for number in (connector or 0, 0))
        return next((each for each in found if each and each.blocking and not each.rebooted), None)

    def finish(self, last_online: Mark) -> list[FaultSummary]:
        for number, occurrence in list(self.active.items()):
            occurrence.fault.is_active = occurrence.rebooted is None
            self._end(number, last_online)
        self._count_blocked(last_online)
        return sorted(
            (each for each in self._faults.values() if each.count), key=lambda each: each.first or ()
        )

    def _fault(self, event: StatusEvent) -> FaultSummary | None:
        code, vendor_code, info = event.error_code, event.vendor_error_code, event.info
        if not (
            event.status == Status.FAULTED
            or reports_error(code, vendor_code, info)
            or self._codes.knows(vendor_code)
        ):
            return None
        key: tuple[object, ...] = (event.connector, code, vendor_code, without_figures(info, vendor_code))
        if key not in self._faults and len(self._faults) >= limits.FINDINGS_PER_CHARGER:
            # The vendor's texts differ each time, so the rest are told apart by their error code alone.
            key, vendor_code, info = (event.connector, self._codes.explain(code, None)), None, None
        if key not in self._faults:
            explained = self._codes.explain(code, vendor_code)
            self._faults[key] = FaultSummary(event.connector, code, vendor_code, info, explained)
        return self._faults[key]

    def _end(self, connector: int, mark: Mark) -> None:
        occurrence = self.active.pop(connector)
        fault, began, ended = occurrence.fault, occurrence.began, occurrence.rebooted or mark
        if self._period.touches(began.at, max(ended.at, began.at)) or (
            fault.is_active and began.at <= self._period.until
        ):
            fault.count += 1
            fault.duration_s += self._observed_s(began, ended)
            fault.first, fault.latest = fault.first or began, began
            fault.last_at = max(fault.last_at, began.at, occurrence.reported.at)

    def _count_blocked(self, mark: Mark) -> None:
        """Time counts once, however many connectors are faulted."""
        if self._blocked_since is not None:
            self.faulted_s += self._observed_s(self._blocked_since, mark)
        is_blocked = any(each.blocking and not each.rebooted for each in self.active.values())
        self._blocked_since = mark if is_blocked else None

    def _observed_s(self, began: Mark, ended: Mark) -> float:
        whole_s = began.until(ended)
        observed_s = max(0, whole_s - (ended.unobserved_s - began.unobserved_s))
        start = began.at if ended.stated_at else began.received_at
        return min(observed_s, self._period.overlap_s(start, start + whole_s))
