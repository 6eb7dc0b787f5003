"""Name the charger of entries that name none, and find each charger's OCPP version."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ocppctl.importers.entry import OPENED, Entry
from ocppctl.importers.prefixes import looks_like_id
from ocppctl.importers.source import Source
from ocppctl.protocols import OCPP16, ocpp_facts

UNKNOWN_CHARGER = "unknown"


def name_sources(sources: list[Source], given: str | None) -> Iterator[tuple[str, Source]]:
    """Set each source's `charger`, for its frames without an id. Gives the assumptions made."""
    for source in sources:
        source.chargers = {source.renamed.get(name, name) for name in source.chargers}
        own = source.chargers - {""}
        is_unsure = source.guess is not None and not source.guess.is_beside_verb
        if given and len(own) == 1 and len(sources) == 1 and (is_unsure or own <= source.addresses.keys()):
            source.renamed, source.chargers = dict.fromkeys(own, given), {given}
        elif is_unsure and own:
            example = min(own).replace("{}", "{ }")
            yield (
                f"No label in {{}} marks the charger's id, so words like {example} were taken for it.",
                source,
            )
    named = {name for source in sources for name in source.chargers if name}
    named |= {name for source in sources if source.chargers == {""} for name in source.mentioned}
    by_path = {id(source): _id_in_path(source.short_name) for source in sources if source.chargers == {""}}
    paths_differ = len(set(by_path.values()) - {""}) > 1
    for source in sources:
        own = source.chargers - {""}
        if own:
            source.charger = next(iter(own)) if len(own) == 1 else ""
            if "" in source.chargers and len(own) > 1:
                yield (
                    "Some frames in {} name no charger, so they were given to the one named before them.",
                    source,
                )
            continue
        in_path = by_path.get(id(source), "")
        if len(source.mentioned) == 1:
            source.charger, reason = next(iter(source.mentioned)), "which another line names"
        elif in_path and (paths_differ or in_path in named):
            source.charger, reason = in_path, "after the file's name"
        elif given:
            source.charger, reason = given, "as you asked"
        elif len(named) == 1:
            source.charger, reason = next(iter(named)), "the only charger of the other files"
        else:
            source.charger, reason = UNKNOWN_CHARGER, "a name that --charger can replace"
        name = source.charger.replace("{}", "{ }")
        yield f"The frames in {{}} name no charger, so they were all given to {name}, {reason}.", source


def with_chargers(entries: list[Entry], source: Source, known: set[str]) -> list[Entry]:
    """The entries with what the file says of their charger, less connections that are no charger's."""
    kept = []
    for entry in entries:
        if entry.kind >= OPENED and entry.guesses is not None:
            # A short number in a line is too likely to be something else.
            words = [word for word in entry.guesses if word in known and (entry.action or not word.isdigit())]
            if entry.charger not in known:
                is_unnamed = entry.action and not entry.charger
                entry.charger = words[0] if words else source.charger if is_unnamed else ""
            entry.guesses = None
            if not entry.charger:
                continue
        entry.charger = source.renamed.get(entry.charger) or entry.charger or source.charger
        kept.append(entry)
    return kept


def _id_in_path(name: str) -> str:
    words = re.findall(r"[A-Za-z]+[-_]?\d[A-Za-z0-9]*", name[-200:])
    return next((word for word in words if looks_like_id(word) and not re.search(r"20\d\d$", word)), "")


@dataclass(slots=True)
class ConnectionPeriod:
    """A charger's frames from one boot or connection to the next. They all have one version."""

    index: int
    fitting: dict[str, int] = field(default_factory=dict)
    named: str = ""


class Versions:
    def __init__(self) -> None:
        self.current: dict[str, ConnectionPeriod] = {}
        self.were_inferred = self.were_guessed = False
        self._periods: dict[str, list[ConnectionPeriod]] = {}
        self._count = 0

    def begin(self, charger: str) -> ConnectionPeriod:
        """The period for a charger that boots or connects. One that shows no version yet goes on."""
        period = self.current.get(charger)
        if period is None or period.fitting:
            period = self.current[charger] = ConnectionPeriod(self._count)
            self._periods.setdefault(charger, []).append(period)
            self._count += 1
        return period

    def settle(self, default: str) -> list[str]:
        """The version of each period, by its index. One without evidence has that of its neighbours."""
        versions = [""] * self._count
        for periods in self._periods.values():
            named = next((period.named for period in periods if period.named), default)
            chosen = [ocpp_facts.choose_version(period.fitting, period.named or named) for period in periods]
            version = next(filter(None, chosen), "")
            self.were_guessed |= not version
            self.were_inferred |= bool(version) and not named
            for period, own in zip(periods, chosen, strict=True):
                version = own if period.fitting or period.named else version
                versions[period.index] = version or OCPP16
        return versions
