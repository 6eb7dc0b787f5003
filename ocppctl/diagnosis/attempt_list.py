"""A charger's attempts: those that are open, those that are recent, and a bounded number of the rest."""

from collections.abc import Iterator
from itertools import islice
from math import inf

from ocppctl import limits
from ocppctl.diagnosis.attempt import Attempt
from ocppctl.diagnosis.times import Mark, TimeSpan

# For how long a card that was shown at no connector can still belong to the next car.
GRANT_S, REFUSAL_S = 300, 120
_RECENT = 50


def same_tag(one: str | None, other: str | None) -> bool:
    return bool(one and other and one.casefold() == other.casefold())


class AttemptList:
    def __init__(self, period: TimeSpan) -> None:
        self._period = period
        self.attempts: list[Attempt] = []
        # How many attempts of the period were given up to bound the memory.
        self.omitted = 0
        self._open: dict[int, Attempt] = {}
        self._is_registered = True

    def _recent(self) -> Iterator[Attempt]:
        """Those that a message can still be about, the newest first."""
        recent = list(islice(reversed(self.attempts), _RECENT))
        return iter(dict.fromkeys([*recent, *self._open.values()]))

    def _new(self, connector: int | None, mark: Mark) -> Attempt:
        if len(self.attempts) >= 1.2 * limits.DIAGNOSED_ITEMS:
            self._prune(keep_recent=_RECENT)
        attempt = Attempt(connector, mark, mark, was_registered=self._is_registered)
        self.attempts.append(attempt)
        return attempt

    def _prune(self, keep_recent: int) -> None:
        kept = {
            *self.attempts[len(self.attempts) - keep_recent :],
            *(self._open.values() if keep_recent else ()),
        }
        wanted = [each for each in self.attempts if self._period.touches(each.first.at, each.ended_at or inf)]
        kept.update(wanted[-limits.DIAGNOSED_ITEMS :])
        self.omitted += sum(each not in kept for each in wanted)
        self.attempts = [each for each in self.attempts if each in kept]

    def _close(self, attempt: Attempt) -> None:
        attempt.is_over = True
        if self._open.get(attempt.connector or 0) is attempt:
            del self._open[attempt.connector or 0]

    def _unplaced(
        self, mark: Mark, connector: int | None = None, id_tag: str | None = None
    ) -> Attempt | None:
        """A recent attempt that has only had cards, or a transaction that names no connector yet."""
        found = [
            each
            for each in self._recent()
            if each.status is None
            and (connector is None or each.connector in (None, connector))
            and (not each.charges or (each.running and each.connector is None))
            and (each.grant.mark if each.grant else each.last).until(mark)
            <= (GRANT_S if each.grant or each.charges else REFUSAL_S)
        ]
        return next((each for each in found if same_tag(each.id_tag, id_tag)), found[0] if found else None)
