"""Tests that read what the charger holds: its settings, local list and schedule."""

from ocppctl.display.text import clip, count
from ocppctl.errors import InputError
from ocppctl.model import Json
from ocppctl.ocpp16 import keys
from ocppctl.ocpp16.effects import installed_profiles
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
        raise Failed(f"The settings could not be read. {bench.settings_error.message}")
    profiles = [profile for profile in keys.FEATURE_PROFILES if bench.claims(profile)]
    required = [key.name for key in keys.KEYS.values() if key.required and key.profile in profiles]
    absent = [name for name in required if bench.settings.get(name) is None]
    missing = [name for name in absent if name not in bench.settings.unread]
    if missing and not bench.settings_error:
        raise Failed(f"The charger lacks {', '.join(missing)}.")
    if absent:
        raise Skipped(f"The charger gave no usable answer about {', '.join(absent)}.")
    return f"The charger has all {len(required)} keys that {', '.join(profiles)} require."


async def key_types(bench: Bench) -> str:
    _cite_settings(bench)
    standard = [
        (key, entry["value"] or "")
        for entry in bench.settings.entries
        if (key := keys.lookup(entry["key"])) and key.type != "string" and (entry["value"] or key.required)
    ]
    if not standard:
        raise Skipped("The charger gave no standard setting to judge.")
    wrong = [f"{key.name} is '{clip(value, 40)}'" for key, value in standard if not _is_of_type(key, value)]
    if wrong:
        raise Failed(f"These values do not have the type that OCPP requires: {'; '.join(wrong)}.")
    return f"Each of the {count(len(standard), 'standard setting')} has a value of the right type."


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
        raise NotSupported("The local list is switched off.")
    if version == -1:
        raise bench.lacks(profile, "The charger has no local list")
    if not isinstance(version, int) or version < 0:
        raise Failed(f"The list version is {version}. Only -1 (no list), 0 (empty) and higher are valid.")
    return f"The local list is at version {version}." if version else "The local list is empty."


async def composite_schedule(bench: Bench) -> str:
    held = installed_profiles(bench.job.fleet, bench.charger)
    units = {each.profile["chargingSchedule"]["chargingRateUnit"] for each in held}
    number, reply = await _ask_for_schedule(bench, min(units) if len(units) == 1 else None)
    who = f"Connector {number}" if number else "The whole charger"
    reported = read_schedule(reply, _SCHEDULE_S)
    if reported is None:
        usual = "" if held else " Some chargers do that when no profile limits them."
        raise Skipped(
            f"The charger accepted the request, but sent no schedule period that can be read.{usual}"
        )
    if reported.faults:
        raise Failed(f"The schedule is malformed: {', '.join(reported.faults)}.")
    for warning in reported.warnings:
        bench.warn(warning)
    # A lower figure is no fault: the charger's rating, load balancing and, for connector 0, use also count.
    intervals = compare(reported, expected_for(bench.job, number, reported), station=number == 0)
    if any(each.differs and each.reported == 0 for each in intervals):
        bench.warn("The schedule allows no charging for some or all of the next hour.")
    for each in intervals:
        if each.exceeds:
            theirs, ours = rate(each.reported, reported.unit), rate(each.expected, reported.unit)
            seen = f"{who}'s schedule gives {theirs} where the accepted profiles allow {ours}."
            if units != {reported.unit}:
                raise Skipped(
                    f"{seen} That figure was converted from another unit, so it is only an estimate."
                )
            raise Failed(seen)
    if (now := reported.periods[0].limit) is None:
        return f"{who} has no limit now."
    return f"{who} {'may' if number else 'expects to'} draw {rate(now, reported.unit)} now."


async def _ask_for_schedule(bench: Bench, unit: str | None) -> tuple[int, Json]:
    """Some chargers answer only for connector 0, or only in their own unit. Gives whose schedule came."""
    first = bench.job.args["connector"] or 1
    for number, wanted in dict.fromkeys(((first, unit), (first, None), (0, None))):
        request = {"connectorId": number, "duration": _SCHEDULE_S, "chargingRateUnit": wanted}
        reply = await bench.call("GetCompositeSchedule", request, "SmartCharging")
        if reply.get("status") == "Accepted":
            return 0 if reply.get("connectorId") == 0 else number, reply
    answer = f"The charger answered {reply.get('status')} when asked for a schedule"
    if not bench.claims("SmartCharging"):
        raise bench.lacks("SmartCharging", answer)
    raise Skipped(f"{answer}. Some chargers do that when no profile is installed.")


TESTS: dict[str, Test] = {
    "required-keys": required_keys,
    "key-types": key_types,
    "local-list": local_list,
    "composite-schedule": composite_schedule,
}
