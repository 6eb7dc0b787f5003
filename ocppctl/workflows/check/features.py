"""Tests that read what the charger holds: its settings, local list and schedule."""

from ocppctl.core import Json
from ocppctl.core.fleet.profiles import accepted_profiles
from ocppctl.display.text import clip, count
from ocppctl.errors import InputError
from ocppctl.protocols.base import Reply
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.protocols.capabilities.settings_catalogue import Key
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotSupported, Skipped
from ocppctl.workflows.smart_charging.composite_diff import compare, expected_for
from ocppctl.workflows.smart_charging.format import rate

_SCHEDULE_S = 3600


def _cite_settings(context: CheckContext) -> None:
    frames = context.recorder.since("frame", action="GetConfiguration")
    context.add_evidence(frames[: 2 * max(1, len(context.settings.replies))])


async def required_keys(context: CheckContext) -> str:
    _cite_settings(context)
    if context.settings_error and not context.settings.entries:
        raise Failed(f"The settings could not be read. {context.settings_error.message}")
    profiles = [profile for profile in config_keys.FEATURE_PROFILES if context.claims(profile)]
    required = [key.name for key in config_keys.KEYS.values() if key.required and key.profile in profiles]
    absent = [name for name in required if context.settings.get(name) is None]
    missing = [name for name in absent if name not in context.settings.unread]
    if missing and not context.settings_error:
        raise Failed(f"The charger lacks {', '.join(missing)}.")
    if absent:
        raise Skipped(f"The charger gave no usable answer about {', '.join(absent)}.")
    return f"The charger has all {len(required)} keys that {', '.join(profiles)} require."


async def key_types(context: CheckContext) -> str:
    _cite_settings(context)
    standard = [
        (key, entry["value"] or "")
        for entry in context.settings.entries
        if (key := config_keys.lookup(entry["key"]))
        and key.type != "string"
        and (entry["value"] or key.required)
    ]
    if not standard:
        raise Skipped("The charger gave no standard setting to judge.")
    wrong = [f"{key.name} is '{clip(value, 40)}'" for key, value in standard if not _is_of_type(key, value)]
    if wrong:
        raise Failed(f"These values do not have the type that OCPP requires: {'; '.join(wrong)}.")
    return f"Each of the {count(len(standard), 'standard setting')} has a value of the right type."


def _is_of_type(key: Key, value: str) -> bool:
    # Makers add profiles of their own, and spell the units in ways that every backend takes.
    if key.type == "list" and key.name not in config_keys.MEASURAND_KEYS:
        return True
    try:
        config_keys.check_value(key.name, value)
    except InputError:
        return False
    return True


async def local_list(context: CheckContext) -> str:
    profile = "LocalAuthListManagement"
    version = (await context.call("GetLocalListVersion", {}, profile)).get("listVersion")
    if version == -1 and (context.setting("LocalAuthListEnabled") or "").lower() == "false":
        raise NotSupported("The local list is switched off.")
    if version == -1:
        raise context.lacks(profile, "The charger has no local list")
    if not isinstance(version, int) or version < 0:
        raise Failed(f"The list version is {version}. Only -1 (no list), 0 (empty) and higher are valid.")
    return f"The local list is at version {version}." if version else "The local list is empty."


async def composite_schedule(context: CheckContext) -> str:
    held = accepted_profiles(context.job.fleet, context.charger)
    units = {each.schedule.unit for each in held}
    number, reply = await _ask_for_schedule(context, min(units) if len(units) == 1 else None)
    who = f"Connector {number}" if number else "The whole charger"
    reported = context.job.capability(Profiles).read_composite(Reply(reply, reply, 0), _SCHEDULE_S)
    if reported is None:
        usual = "" if held else " Some chargers do that when no profile limits them."
        raise Skipped(
            f"The charger accepted the request, but sent no schedule period that can be read.{usual}"
        )
    if reported.faults:
        raise Failed(f"The schedule is malformed: {', '.join(reported.faults)}.")
    for warning in reported.warnings:
        context.warn(warning)
    # A lower figure is no fault: the charger's rating, load balancing and, for connector 0, use also count.
    intervals = compare(reported, expected_for(context.job, number, reported), station=number == 0)
    if any(each.differs and each.reported == 0 for each in intervals):
        context.warn("The schedule allows no charging for some or all of the next hour.")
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


async def _ask_for_schedule(context: CheckContext, unit: str | None) -> tuple[int, Json]:
    """Some chargers answer only for connector 0, or only in their own unit. Gives whose schedule came."""
    first = context.job.args.connector or 1
    for number, wanted in dict.fromkeys(((first, unit), (first, None), (0, None))):
        request = {"connectorId": number, "duration": _SCHEDULE_S, "chargingRateUnit": wanted}
        reply = await context.call("GetCompositeSchedule", request, "SmartCharging")
        if reply.get("status") == "Accepted":
            return 0 if reply.get("connectorId") == 0 else number, reply
    answer = f"The charger answered {reply.get('status')} when asked for a schedule"
    if not context.claims("SmartCharging"):
        raise context.lacks("SmartCharging", answer)
    raise Skipped(f"{answer}. Some chargers do that when no profile is installed.")


TESTS: dict[str, Test] = {
    "required-keys": required_keys,
    "key-types": key_types,
    "local-list": local_list,
    "composite-schedule": composite_schedule,
}
