"""Reports that a station sends in pages, after it has accepted the request for one."""

from typing import Literal, NamedTuple, Self, get_args

from ocppctl.core import Json
from ocppctl.core.events import DisconnectedEvent, Event, ReportPageEvent
from ocppctl.core.subscription import Subscription
from ocppctl.protocols.base import Requester
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.slicing import sliced

PageAction = Literal[
    "NotifyReport",
    "NotifyMonitoringReport",
    "ReportChargingProfiles",
    "NotifyDisplayMessages",
    "NotifyCustomerInformation",
]
PAGE_ACTIONS: tuple[PageAction, ...] = get_args(PageAction)

_MOST_PAGES = 10_000
# How long a page that the last one has overtaken is waited for.
_OVERTAKEN_S = 2


class Report(NamedTuple):
    """`pages` are repaired payloads, in order and each once. Secrets in them are not masked."""

    pages: list[Json]
    # A sentence that says why the report is incomplete, or None if it is complete.
    gap: str | None

    def items(self, field: str) -> list[Json]:
        """The entries of all pages, such as those of `reportData`."""
        return [item for page in self.pages for item in page.get(field, ())]


class Pages:
    """Enter it before the request is sent, because the first page may come before the reply."""

    def __init__(self, job: Requester, action: PageAction, request_id: int) -> None:
        self._job, self._action, self._request_id = job, action, request_id
        self._events = Subscription(job.fleet, (ReportPageEvent, DisconnectedEvent), job.charger.id)

    def __enter__(self) -> Self:
        self._events.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._events.__exit__()

    async def collect(self, timeout_s: float | None = None) -> Report:
        """The timeout holds for each page anew. When it passes, the pages so far are the result."""
        wait_s = timeout_s or self._job.timeout_s
        # A station that never counts up still sends different pages, so a number can have several.
        by_number: dict[int, list[Json]] = {}
        last: int | None = None
        first_missing = 0
        cause = "The report has too many pages"
        for count in range(_MOST_PAGES):
            event = await self._events.next(
                wait_s if last is None else min(wait_s, _OVERTAKEN_S), self._is_wanted
            )
            if not isinstance(event, ReportPageEvent):
                cause = "The connection ended" if event else "The charger sent no further page in time"
                break
            page = {name: value for name, value in event.payload.items() if name != "generatedAt"}
            number = int(page.get("seqNo", count))
            by_number.setdefault(number, []).append(page)
            while first_missing in by_number:
                first_missing += 1
            last = last if page.get("tbc") else number
            if last is not None and first_missing > last:
                break
            self._job.activity(f"Receiving the report: page {count + 1}")
        pages = await self._job.work_on(by_number, lambda: _in_order(by_number))
        # Some stations count from 1. That is believed only after page 0 was waited for.
        if last is not None and sum(0 < each <= last for each in by_number) >= last:
            return Report(pages, None)
        cause = cause if last is None else "The charger skipped a page"
        return Report(pages, f"{cause}, so the report is incomplete. Pages received: {len(pages)}.")

    def _is_wanted(self, event: Event) -> bool:
        return not isinstance(event, ReportPageEvent) or (
            event.action == self._action and event.payload.get("requestId") in (None, self._request_id)
        )


def take_page(action: PageAction, call: CallContext) -> Json:
    call.fleet.emit(ReportPageEvent(charger=call.charger.id, action=action, payload=call.payload))
    return {}


def _in_order(by_number: dict[int, list[Json]]) -> list[Json]:
    pages: list[Json] = []
    for number in sorted(by_number):
        different: list[Json] = []
        for page in sliced(by_number[number]):
            if page not in different:
                different.append(page)
        pages += different
    return pages
