"""Tests that read what the charger holds: its settings, local list and schedule."""

from ocppctl.display.text import clip, count
from ocppctl.errors import InputError
from ocppctl.ocpp16 import keys
from ocppctl.procedures.check.bench import Bench, Test
from ocppctl.procedures.check.outcome import Failed, NotSupported, Skipped
from ocppctl.procedures.smart_charging.comparing import compare, expected_for, read_schedule
from ocppctl.procedures.smart_charging.showing import rate

_SCHEDULE_S = 3600


def _cite_settings(bench: Bench) -> None:
    frames = bench.heard.since("frame", action="GetConfiguration")
    bench.cite(frames[: 2 * max(1, len(bench.settings.replies))])


async def required_keys(bench: Bench) -> str:
    _cite_settings(bench)
    if bench.settings_error and not bench.settings.entries:
        raise Failed(f"Its settings could not be read. {bench.settings_error.message}")
    profiles = [profile for profile in keys.FEATURE_PROFILES if bench.claims(profile)]
    required = [key.name for key in keys.KEYS.values() if key.required and key.profile in profiles]
    absent = [name for name in required if bench.settings.get(name) is None]
    missing = [name for name in absent if name not in bench.settings.unread]
    if missing and not bench.settings_error:
        raise Failed(f"It lacks {', '.join(missing)}.")
    if absent:
        raise Skipped(f"It gave no usable answer about {', '.join(absent)}.")
    return f"It has all {len(required)} that {', '.join(profiles)} call for."


async def key_types(bench: Bench) -> str:
    _cite_settings(bench)
    standard = [
        (key, entry["value"] or "")
        for entry in bench.settings.entries
        if (key := keys.lookup(entry["key"])) and key.type != "string" and (entry["value"] or key.required)
    ]
    if not standard:
        raise Skipped("It gave no standard setting to judge.")
    wrong = [f"{key.name} is '{clip(value, 40)}'" for key, value in standard if not _is_of_type(key, value)]
    if wrong:
        raise Failed(f"Not of the type that the standard gives: {'; '.join(wrong)}.")
    return f"Each of its {count(len(standard), 'standard setting')} has a value of the right type."


def _is_of_type(key: keys.Key, value: str) -> bool:
    # Makers add profiles of their own, and spell the units in ways that every backend takes.
    if key.type == "list" and key.name not in keys.MEASURAND_KEYS:
        return True
    try:
        keys.check_value(key.name, value)
    except InputError:
        return False
    return True


async def local_list(bench: Bench) -> str:
    profile = "LocalAuthListManagement"
    version = (await bench.call("GetLocalListVersion", {}, profile)).get("listVersion")
    if version == -1 and (bench.setting("LocalAuthListEnabled") or "").lower() == "false":
        raise NotSupported("Its local list is switched off.")
    if version == -1:
        raise bench.lacks(profile, "It has no local list")
    if not isinstance(version, int) or version < 0:
        raise Failed(f"It gives the version as {version}; only -1 (no list), 0 (empty) and above exist.")
    return f"Its list is at version {version}." if version else "Its list is empty."


async def composite_schedule(bench: Bench) -> str:
    number = bench.job.args["connector"] or 1
    request = {"connectorId": number, "duration": _SCHEDULE_S}
    reply = await bench.call("GetCompositeSchedule", request, "SmartCharging")
    if reply.get("status") != "Accepted":
        raise NotSupported(f"It answers {reply.get('status')} when asked for connector {number}'s schedule.")
    reported = read_schedule(reply, _SCHEDULE_S)
    if reported is None:
        raise Skipped("It accepted the request but sent no schedule that can be read.")
    if reported.faults:
        raise Failed(f"Its schedule is malformed: {', '.join(reported.faults)}.")
    for each in compare(reported, expected_for(bench.job, number, reported)):
        # Lower than we expect is its right: its own rating and load balancing also count.
        if each.differs and (each.reported or 0) > (each.expected or 0):
            theirs, ours = rate(each.reported, reported.unit), rate(each.expected, reported.unit)
            raise Failed(f"It would allow {theirs} where the profiles that it accepted allow {ours}.")
    return f"Connector {number} may draw {rate(reported.periods[0].limit, reported.unit)} now."


TESTS: dict[str, Test] = {
    "required-keys": required_keys,
    "key-types": key_types,
    "local-list": local_list,
    "composite-schedule": composite_schedule,
}
