"""Tests that read what the charger has stored: its settings, local list and schedule."""

from ocppctl.core.charger_settings import Feature, Setting
from ocppctl.core.events import FrameEvent
from ocppctl.core.fleet.profiles import accepted_profiles
from ocppctl.core.statuses import ReplyStatus
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.formatting import clip
from ocppctl.protocols.base import Reply
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.local_list import ListState, LocalList
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.slicing import sliced
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotSupported, Skipped
from ocppctl.workflows.smart_charging.adapt import known_profiles
from ocppctl.workflows.smart_charging.composite_diff import compare, expected_for
from ocppctl.workflows.smart_charging.format import rate

_SCHEDULE_S = 3600
_MOST_NAMED_PARTS = 6


def cite_settings(context: CheckContext) -> None:
    frames = context.recorder.since(FrameEvent)[: context.settings_frames]
    context.add_evidence(each for each in frames if each.action in context.inspection.settings_actions)


async def required_keys(context: CheckContext) -> str:
    cite_settings(context)
    settings, configuration = context.settings, context.job.capability(Configuration)
    if context.settings_error and not settings.entries:
        raise Failed(f"The settings could not be read. {context.settings_error.message}")
    required = configuration.required(settings)
    absent = [key.name for key in required if settings.get(key.name) is None]
    unread = absent if context.settings_error else list(settings.unread)
    # A list that was cut short proves no lack, so the rest is asked for by name.
    if not settings.complete and (unasked := [n for n in absent if n not in (*settings.unknown, *unread)]):
        try:
            more = await configuration.read(unasked)
            absent, unread = [name for name in absent if more.get(name) is None], unread + more.unread
        except (ChargerError, NoAnswerError):
            unread += unasked
    if missing := [name for name in absent if name not in unread]:
        raise Failed(f"The charger lacks {', '.join(missing)}.")
    if absent:
        raise Skipped(f"The charger gave no usable answer about {', '.join(absent)}.")
    parts = list(dict.fromkeys(key.profile for key in required))
    named = ", ".join(parts) if len(parts) <= _MOST_NAMED_PARTS else f"its {len(parts)} controllers"
    return f"The charger has all {len(required)} keys that {named} require."


async def key_types(context: CheckContext) -> str:
    cite_settings(context)
    return await context.job.work_on(context.settings.entries, lambda: _judge_types(context))


def _judge_types(context: CheckContext) -> str:
    configuration = context.job.capability(Configuration)
    catalogue = configuration.catalogue
    # A count or a measurement may be reported with its limit alone.
    required = {
        k.name.casefold() for k in configuration.required(context.settings) if not catalogue.is_state(k.name)
    }
    standard = [
        (entry["key"], key, entry["value"] or "")
        for entry in sliced(context.settings.entries)
        if (key := catalogue.lookup(entry["key"]))
        and key.type != "string"
        and (entry["value"] or entry["key"].casefold() in required)
    ]
    if not standard:
        raise Skipped("The charger gave no standard setting to judge.")
    wrong = [
        f"{name} is '{clip(value, 40)}'"
        for name, key, value in sliced(standard)
        if not configuration.fits_type(key, value)
    ]
    if wrong:
        raise Failed(f"These values do not have the type that OCPP requires: {'; '.join(wrong)}.")
    return f"Each of the {count(len(standard), 'standard setting')} has a value of the right type."


async def local_list(context: CheckContext) -> str:
    lists = context.job.capability(LocalList)
    version = lists.version_in(await context.call(lists.get_version(), Feature.LOCAL_LIST))
    if version is None:
        raise Failed("The charger's answer has no list version.")
    if version.state is ListState.INVALID:
        raise Failed(f"The list version is {version.number}, and {version.state.value}.")
    if version.state in (ListState.ABSENT, ListState.EMPTY_OR_OFF):
        if context.values.flag(Setting.LIST_ENABLED) is False:
            raise NotSupported("The local list is switched off.")
        is_offered = context.values.flag(Setting.LIST_ENABLED) or context.claims(Feature.LOCAL_LIST)
        if version.state is ListState.ABSENT or not is_offered:
            raise context.lacks(Feature.LOCAL_LIST, "The charger has no local list")
    return f"The local list is at version {version.number}." if version.number else "The local list is empty."


async def composite_schedule(context: CheckContext) -> str:
    held = accepted_profiles(context.job.fleet, context.charger) and await known_profiles(context.job)
    units = {each.schedule.unit for each in held}
    number, reply = await _ask_for_schedule(context, min(units) if len(units) == 1 else None)
    return await context.job.work_on([reply, held], lambda: _judge_schedule(context, number, reply, units))


def _judge_schedule(context: CheckContext, number: int, reply: Reply, units: set[str]) -> str:
    """`units` are those of the profiles that the charger has."""
    who = f"Connector {number}" if number else "The whole charger"
    reported = context.job.capability(Profiles).read_composite(reply, _SCHEDULE_S)
    if reported is None:
        usual = "" if units else " Some chargers do that when no profile limits them."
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
    for each in sliced(intervals):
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


async def _ask_for_schedule(context: CheckContext, unit: str | None) -> tuple[int, Reply]:
    """Some chargers answer only for connector 0, or only in their own unit. Gives whose schedule came."""
    first, profiles = context.job.args.connector or 1, context.job.capability(Profiles)
    for number, wanted in dict.fromkeys(((first, unit), (first, None), (0, None))):
        reply = await context.call(profiles.composite(number, _SCHEDULE_S, wanted), Feature.SMART_CHARGING)
        if reply.status is ReplyStatus.ACCEPTED:
            return 0 if profiles.composite_connector(reply) == 0 else number, reply
    what = f"The charger answered {reply.status_text} when asked for a schedule"
    if not context.claims(Feature.SMART_CHARGING):
        raise context.lacks(Feature.SMART_CHARGING, what)
    raise Skipped(f"{what}. Some chargers do that when no profile is installed.")


TESTS: dict[str, Test] = {
    "required-keys": required_keys,
    "key-types": key_types,
    "local-list": local_list,
    "composite-schedule": composite_schedule,
}
