"""Operations that limit how fast a charger may charge."""

from ocppctl.errors import InputError
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.definition import FollowArgs, Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, DOCUMENT, ID, LIMIT, SECONDS, TIME, choice, integer
from ocppctl.operations.periods import PERIOD

PURPOSES = {"tx-default": "TxDefaultProfile", "tx": "TxProfile", "max": "ChargePointMaxProfile"}

_PURPOSE = choice(PURPOSES)
_PROFILE_ID = ID._replace(completes="profile")
_UNIT = choice(("A", "W"))
_SPAN = option(SECONDS, "How far ahead to look.", "24h")


class SetProfileArgs(FollowArgs):
    limit = option(LIMIT, "One limit, such as 16A or 7.4kW.")
    period = option(
        PERIOD,
        "A limit from a local time on: 08:00=6kW, 'mon-fri 08:00=6kW', +30m=10A, or 08:00=16A/1 "
        "for one phase. Repeat it for each period.",
        many=True,
    )
    daily = flag("Repeat the schedule every day.")
    weekly = flag("Repeat the schedule every week.")
    file = option(DOCUMENT, "A JSON profile or whole request. Other options override its fields.")
    connector = option(CONNECTOR, "The connector; 0, for all of them, unless set.")
    purpose = option(
        _PURPOSE,
        "Limit every charge (tx-default, unless set), the running one (tx), or the whole station (max).",
    )
    stack_level = option(integer(), "A higher level prevails while it lasts; 0 unless set.")
    id = option(_PROFILE_ID, "The profile's id; a new one unless set.")
    phases = option(integer(1, 3), "How many phases may be used.")
    duration = option(SECONDS, "How long the schedule lasts, each time if it recurs.")
    valid_from = option(TIME, "When the profile comes into force.")
    valid_to = option(TIME, "When the profile lapses.")
    start = option(TIME, "When the schedule starts; now unless set.")
    kind = option(
        choice({"absolute": "Absolute", "relative": "Relative", "recurring": "Recurring"}),
        "A relative schedule counts from the start of each charge. Absolute unless it recurs.",
    )
    transaction_id = option(
        ID._replace(completes="transaction"), "For --purpose tx; the running transaction unless set."
    )
    min_rate = option(LIMIT, "The lowest rate at which the car can charge.")
    unit = option(_UNIT, "Send limits in this unit, whatever the charger says it takes.")
    voltage = option(integer(50, 1500), "Volts on each phase, for converting between A and W.")


class ClearProfileArgs(OperationArgs):
    id = option(_PROFILE_ID, "Only this profile.")
    connector = option(CONNECTOR, "Only profiles on this connector; 0 is the charger itself.")
    purpose = option(_PURPOSE, "Only profiles with this purpose.")
    stack_level = option(integer(), "Only profiles at this level.")


class CompositeScheduleArgs(OperationArgs):
    connector = option(CONNECTOR, "The connector; 0 is the whole station.", "1")
    duration = _SPAN
    unit = option(_UNIT, "The unit to answer in; the charger chooses unless set.")


class ProfilesArgs(OperationArgs):
    duration = _SPAN
    unit = option(_UNIT, "The unit to draw in.")


def _check_set(args: SetProfileArgs) -> None:
    args.at_most_one(SetProfileArgs.limit, SetProfileArgs.period, SetProfileArgs.file)
    args.at_most_one(SetProfileArgs.daily, SetProfileArgs.weekly)
    if not (args.limit or args.period or args.file):
        raise InputError(
            "Nothing says what the limit is.", "Give --limit 16A, --period 08:00=6kW or --file profile.json."
        )
    if (args.daily or args.weekly) and args.kind not in (None, "Recurring"):
        raise InputError(f"A {args.kind} profile cannot recur.", "Leave --kind out.")
    if args.kind == "Recurring" and not (args.daily or args.weekly or args.file):
        raise InputError("A Recurring profile needs --daily or --weekly.")
    if args.kind == "Relative" and args.start:
        raise InputError("A Relative profile counts from the start of charging.", "Leave --start out.")
    _check_span(args)


def _check_span(args: SetProfileArgs | CompositeScheduleArgs | ProfilesArgs) -> None:
    if args.duration == 0:
        raise InputError("--duration must be longer than 0 s.")


SET_CHARGING_PROFILE = Operation(
    "set-charging-profile",
    "SetChargingProfile",
    Group.SMART_CHARGING,
    "Limit the current or power, now or by a schedule.",
    (
        "set-charging-profile CP1 --limit 16A",
        "set-charging-profile CP1 --period 08:00=6kW --period 20:00=11kW --daily",
        "set-charging-profile CP1 --limit 22kW --purpose max --duration 2h",
        "set-charging-profile CP1 --file examples/profile-daily.json",
    ),
    SetProfileArgs,
    check=_check_set,
    details="Limits are converted if the charger takes only the other unit. "
    "With --follow it watches the meter of a running charge, and fails if that stays above the limit.",
)

CLEAR_CHARGING_PROFILE = Operation(
    "clear-charging-profile",
    "ClearChargingProfile",
    Group.SMART_CHARGING,
    "Remove charging profiles: all, or those that match.",
    ("clear-charging-profile CP1 --purpose max", "clear-charging-profile CP1"),
    ClearProfileArgs,
)

GET_COMPOSITE_SCHEDULE = Operation(
    "get-composite-schedule",
    "GetCompositeSchedule",
    Group.SMART_CHARGING,
    "Ask which limits will apply, and compare them with ours.",
    ("get-composite-schedule CP1 --duration 12h --unit A",),
    CompositeScheduleArgs,
    changes=False,
    check=_check_span,
)

PROFILES = Operation(
    "profiles",
    "Profiles",
    Group.SMART_CHARGING,
    "List and draw the profiles that we saw a charger accept.",
    ("profiles CP1",),
    ProfilesArgs,
    changes=False,
    check=_check_span,
    details="OCPP 1.6 cannot list a charger's profiles, so this sends nothing and shows what we remember.",
)

OPERATIONS = (SET_CHARGING_PROFILE, CLEAR_CHARGING_PROFILE, GET_COMPOSITE_SCHEDULE, PROFILES)
