"""Reading settings, also from a charger that will not give them all at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ocppctl.core import Json
from ocppctl.display.text import clip, count
from ocppctl.errors import ChargerError, Error, NoAnswerError
from ocppctl.protocols.base import Reply
from ocppctl.protocols.ocpp16 import config_keys as catalogue
from ocppctl.workflows.charger_limits import number
from ocppctl.workflows.job import Job

_LIMIT_KEY = "GetConfigurationMaxKeys"
# The Entratek Power Dot Pro takes four keys a request, the fewest known.
_SMALL_BATCH = 4
# A charger that chokes on the whole list may choke on a long one too, whatever limit it states.
_FALLBACK_BATCH = 10
_FALLBACK_WAIT_S = 10
_MOST_SILENCES = 3
_LACKING = ("NotImplemented", "NotSupported")


@dataclass
class ConfigurationRead:
    """What a charger said, merged over however many calls it took. Secrets are not masked yet."""

    entries: list[Json] = field(default_factory=list)  # {key, readonly, value}
    unknown: list[str] = field(default_factory=list)  # keys it says it lacks
    unread: list[str] = field(default_factory=list)  # keys it gave no usable answer about
    complete: bool = False
    replies: list[Reply] = field(default_factory=list)

    def get(self, key: str) -> Json | None:
        return next((entry for entry in self.entries if entry["key"].casefold() == key.casefold()), None)

    def take(self, reply: Reply) -> None:
        self.replies.append(reply)
        merged = {entry["key"].casefold(): entry for entry in self.entries}
        for given in reply.payload.get("configurationKey", ()):
            if given.get("key"):
                entry = {name: given.get(name) for name in ("key", "readonly", "value")}
                merged[given["key"].casefold()] = entry
        self.entries = list(merged.values())
        self.unknown = list(dict.fromkeys([*self.unknown, *reply.payload.get("unknownKey", ())]))


async def read_settings(
    job: Job, keys: Sequence[str] | None = None, *, into: ConfigurationRead | None = None
) -> ConfigurationRead:
    """The named keys, or all. What is missing goes in the result's notes; reading nothing is an error.

    `into` keeps what was read before an error.
    """
    settings = ConfigurationRead() if into is None else into
    await job.online()
    if keys:
        size = await _stated_limit(job) if len(keys) > _SMALL_BATCH else _remembered_limit(job)
        await _read_by_name(job, settings, list(keys), size or _SMALL_BATCH, None)
        settings.complete = not settings.unread
    else:
        await _read_all(job, settings)
    if settings.unread:
        job.result.notes.append(f"It gave no usable answer about {clip(', '.join(settings.unread), 300)}.")
    return settings


async def _read_all(job: Job, settings: ConfigurationRead) -> None:
    failure = None
    try:
        settings.take(await _ask(job, [], None))
    except (ChargerError, NoAnswerError) as error:
        if error.code == "Disconnected":
            raise
        failure = error
    if settings.entries:
        settings.complete = True
        return
    cause = f"The request for all keys failed ({failure.code})" if failure else "It listed no keys"
    job.progress(f"{cause}; asking for the standard keys by name.", "warn")
    seen = job.charger.persisted_state.get("settings", {})
    names = [name for name in catalogue.KEYS | catalogue.SECURITY_KEYS | seen if name != "AuthorizationKey"]
    size = min(await _stated_limit(job) or _SMALL_BATCH, _FALLBACK_BATCH)
    await _read_by_name(
        job, settings, [name for name in names if len(name) <= 50], size, min(_FALLBACK_WAIT_S, job.timeout_s)
    )
    job.result.notes.append(
        f"{cause}, so the standard keys were asked for by name. "
        "The list may be incomplete: a vendor's own keys have to be named."
    )


async def _read_by_name(
    job: Job, settings: ConfigurationRead, left: list[str], size: int, wait_s: float | None
) -> None:
    """A batch that fails is asked for in smaller ones, so that one bad key costs only itself."""
    failure: Error | None = None
    total, silences, answered = len(left), 0, False
    while left and silences < _MOST_SILENCES:
        batch = left[:size]
        if len(batch) < total:
            job.activity(f"Reading {count(total, 'key')} in batches")
        try:
            settings.take(await _ask(job, batch, wait_s))
            silences, answered = 0, True
        except (ChargerError, NoAnswerError) as error:
            is_silence = isinstance(error, NoAnswerError)
            # Silence about a few keys that a person named is their answer; waiting again would overrun.
            is_final = total <= _SMALL_BATCH if is_silence else error.code in _LACKING
            if error.code == "Disconnected" or (is_final and not answered):
                raise
            failure, silences = failure or error, silences + is_silence
            if len(batch) > 1:
                size = _SMALL_BATCH if len(batch) > _SMALL_BATCH else 1
                continue
            settings.unread += batch
        left = left[len(batch) :]
    if failure is not None and not answered:
        raise failure
    settings.unread += left


def _remembered_limit(job: Job) -> int | None:
    seen = job.charger.persisted_state.get("settings", {}).get(_LIMIT_KEY, {})
    return number({_LIMIT_KEY: seen.get("value") or ""}, _LIMIT_KEY)


async def _stated_limit(job: Job) -> int | None:
    """Silence even about this one key ends the job: nothing smaller can be asked."""
    try:
        await _ask(job, [_LIMIT_KEY], None)
    except ChargerError:
        return None
    return _remembered_limit(job)


async def _ask(job: Job, names: list[str], wait_s: float | None) -> Reply:
    request = job.prepare_wire("GetConfiguration", {"key": names or None})
    try:
        return await job.exchange_wire("GetConfiguration", request, wait_s)
    except NoAnswerError as error:
        if error.code != "Disconnected":
            raise
        # An ABB Terra AC that holds a measurand it lacks reboots whenever that key is read.
        raise NoAnswerError(
            f"It disconnected when GetConfiguration asked for {', '.join(names) or 'all keys'}. "
            "The request was not sent again.",
            "Some chargers reboot on reading a value they cannot handle. If this repeats, put back the last "
            "setting you changed with `change-configuration`, which reads nothing.",
            code=error.code,
        ) from error
