"""Problems of the connection: a charger that is offline or keeps dropping, alone or with its neighbours."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from statistics import median

from ocppctl.core.fault_codes import Where
from ocppctl.diagnosis.connection import Connection, Drop
from ocppctl.diagnosis.history import History
from ocppctl.diagnosis.problem import Problem
from ocppctl.diagnosis.remarks import command
from ocppctl.display.text import count, local_time
from ocppctl.formatting import duration

# A charger gets this long to come back before it counts as offline.
_RECONNECT_S = 60
_TOGETHER_S = 60
_LEAST_PERIODIC, _LEAST_FREQUENT = 4, 5
_DAY_S = 86400


class SiteDrops:
    """The drops of all chargers, to tell which came together."""

    def __init__(self, connections: Mapping[str, Connection]) -> None:
        self._connections = connections
        self._drops = sorted(
            ((identity, drop) for identity, each in connections.items() for drop in each.drops),
            key=lambda each: each[1].mark.received_at,
        )
        self._times = [drop.mark.received_at for _, drop in self._drops]
        self._first = sorted(each.first_at for each in connections.values() if each.first_at is not None)
        self._gone = sorted(
            each.disconnected.at for each in connections.values() if not each.online and each.disconnected
        )

    def around(self, drop: Drop) -> dict[str, Drop]:
        """The chargers that dropped with this one, itself included, if they are at least half of the site."""
        at = drop.mark.received_at
        first, last = bisect_left(self._times, at - _TOGETHER_S), bisect_right(self._times, at + _TOGETHER_S)
        present = bisect_right(self._first, at) - bisect_left(self._gone, at - _TOGETHER_S)
        if last - first < max(2, present / 2):
            return {}
        together = dict(self._drops[first:last])
        return together if len(together) >= max(2, present / 2) else {}


def find(history: History, site: SiteDrops) -> Iterator[Problem]:
    drops = [each for each in history.connection.drops if each.mark.at >= history.period.since]
    # Chargers that have only just left together may simply have been switched off.
    settled = [each for each in drops if each.back_at is not None or _has_stayed_away(history.connection)]
    shared = [(drop, together) for drop in settled if (together := site.around(drop))]
    if shared:
        yield _together(history, shared)
    with_others = {id(drop) for drop, _ in shared}
    alone = [each for each in drops if id(each) not in with_others]
    if problem := _periodic(drops) or _frequent(history, alone):
        yield problem
    if problem := _offline(history):
        yield problem


def _of_drops(rule: str, side: Where, drops: Sequence[Drop], summary: str, advice: str) -> Problem:
    marks = [each.mark for each in drops]
    return Problem(
        rule, "warning", side, None, summary, advice, len(drops), marks[0].at, marks[-1].at, marks[-3:]
    )


def _together(history: History, shared: Sequence[tuple[Drop, dict[str, Drop]]]) -> Problem:
    together = shared[-1][1]
    others = sorted(together.keys() - {history.subject.identity})
    named = ", ".join(others[:3]) + (f" and {len(others) - 3} more" if len(others) > 3 else "")
    summary = f"The charger lost its connection together with {named}, {count(len(shared), 'time')}."
    returned = [each for each in together.values() if each.back_at is not None]
    side: Where
    if not returned:
        side = "unknown"
        advice = "The network or the supply of the site failed. See if the chargers have power."
    elif all(each.booted for each in returned):
        summary += " They restarted afterwards."
        side, advice = "supply", "The site probably lost its power. Check the supply that the chargers share."
    else:
        summary += " Not all of them restarted, so the site kept its power."
        side = "network"
        advice = "Check what the chargers share: the router, the switch or the mobile network."
    return _of_drops("site-drops", side, [each for each, _ in shared], summary, advice)


def _periodic(drops: Sequence[Drop]) -> Problem | None:
    if len(drops) < _LEAST_PERIODIC:
        return None
    lifetimes = [each.connected_s for each in drops]
    intervals = [one.mark.until(two.mark) for one, two in pairwise(drops)]
    for lengths, words in ((lifetimes, "after"), (intervals, "every")):
        usual_s = median(lengths)
        alike = sum(abs(each - usual_s) <= max(0.05 * usual_s, min(2, 0.2 * usual_s)) for each in lengths)
        if usual_s >= 1 and alike >= max(_LEAST_PERIODIC - 1, 0.75 * len(lengths)):
            summary = f"The connection drops {words} {duration(usual_s)}, {len(drops)} times so far."
            if all(each.booted for each in drops if each.back_at):
                advice = (
                    "The charger sends a boot each time, so it may restart on a timer or by its watchdog. "
                    "The charger's own log may show why."
                )
                return _of_drops("periodic-drops", "unknown", drops, summary, advice)
            advice = (
                "A fixed period points to a timeout in a router, a proxy or the mobile network. "
                "Set the charger's ping interval or heartbeat interval below that time."
            )
            return _of_drops("periodic-drops", "network", drops, summary, advice)
    return None


def _frequent(history: History, drops: Sequence[Drop]) -> Problem | None:
    stretches = zip(drops, drops[_LEAST_FREQUENT - 1 :], strict=False)
    if not any(first.mark.until(last.mark) < _DAY_S for first, last in stretches):
        return None
    lasted = duration(drops[0].mark.until(drops[-1].mark))
    booted = sum(each.booted for each in drops)
    summary = (
        f"The charger lost its connection {len(drops)} times in {lasted}. "
        f"The last reason was: {drops[-1].reason}."
    )
    if booted * 2 > len(drops):
        advice = "The charger sent a boot after most drops. Check its supply, then its own log for crashes."
        return _of_drops("frequent-drops", "unknown", drops, summary, advice)
    log = command("log", history.subject.identity)
    advice = f"Check the signal or the network cable. {log} shows the last frames before each drop."
    return _of_drops("frequent-drops", "network", drops, summary, advice)


def _has_stayed_away(connection: Connection) -> bool:
    left_at = connection.disconnected.at if connection.disconnected else inf
    return sum(span.overlap_s(left_at, inf) for span in connection.offline) >= _RECONNECT_S


def _offline(history: History) -> Problem | None:
    connection = history.connection
    left = connection.disconnected
    if connection.online or left is None or left.at > history.period.until:
        return None
    if not _has_stayed_away(connection):
        return None
    # A charger that left when the console stopped may simply be at another site, or with its own backend.
    has_dropped = connection.reason is not None
    reason = f" ({connection.reason})" if has_dropped else ""
    return Problem(
        "offline",
        "error" if has_dropped else "info",
        "unknown",
        None,
        f"The charger has been offline since {local_time(left.at, '%Y-%m-%d %H:%M')}{reason}.",
        "If the charger's lights are off, check its supply. Otherwise check its network and its backend URL.",
        1,
        left.at,
        history.end.at,
        [left],
        is_active=has_dropped,
    )
