"""Operations that limit how fast a charger may charge."""

from ocppctl.errors import InputError
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.definition import FollowArgs, Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    CONNECTOR,
    DOCUMENT,
    ID,
    LIMIT,
    SECONDS,
    TIME,
    TRANSACTION_ID,
    choice,
    integer,
)
from ocppctl.operations.periods import PERIOD
from ocppctl.protocols import ALL_OCPP, OCPP2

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
    file = option(
        DOCUMENT, "A JSON profile or whole request, of any OCPP version. Other options override its fields."
    )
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
    valid_to = option(TIME, "When the profile expires.")
    start = option(TIME, "When the schedule starts; now unless set.")
    kind = option(
        choice({"absolute": "Absolute", "relative": "Relative", "recurring": "Recurring"}),
        "A relative schedule counts from the start of each charge. Absolute unless it recurs.",
    )
    transaction_id = option(TRANSACTION_ID, "For --purpose tx; the running transaction unless set.")
    min_rate = option(LIMIT, "The lowest rate at which the car can charge.")
    unit = option(_UNIT, "Send limits in this unit, even if the charger does not list it.")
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


class GetProfilesArgs(OperationArgs):
    id = option(_PROFILE_ID, "Only this profile. Repeat it for several.", many=True)
    connector = option(CONNECTOR, "Only profiles on this connector; 0 is the charger itself.")
    purpose = option(
        choice(PURPOSES | {"external": "ChargingStationExternalConstraints"}),
        "Only profiles with this purpose.",
    )
    stack_level = option(integer(), "Only profiles at this level.")
    source = option(
        choice(("CSO", "EMS", "SO", "Other")),
        "Only profiles from a central system (CSO), an energy manager (EMS), the grid operator (SO) "
        "or another source. Repeat it for several.",
        many=True,
    )


def _check_get(args: GetProfilesArgs) -> None:
    if args.id and (args.purpose or args.source or args.stack_level is not None):
        raise InputError("--id cannot be used together with --purpose, --stack-level or --source.")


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
    ALL_OCPP,
    check=_check_set,
    details="Limits are converted if the charger takes only the other unit. "
    "With --follow, the command fails if the meter of a running charge stays above the limit.",
)

CLEAR_CHARGING_PROFILE = Operation(
    "clear-charging-profile",
    "ClearChargingProfile",
    Group.SMART_CHARGING,
    "Remove charging profiles: all, or those that match.",
    ("clear-charging-profile CP1 --purpose max", "clear-charging-profile CP1"),
    ClearProfileArgs,
    ALL_OCPP,
)

GET_COMPOSITE_SCHEDULE = Operation(
    "get-composite-schedule",
    "GetCompositeSchedule",
    Group.SMART_CHARGING,
    "Ask which limits will apply, and compare them with ours.",
    ("get-composite-schedule CP1 --duration 12h --unit A",),
    CompositeScheduleArgs,
    ALL_OCPP,
    changes=False,
    check=_check_span,
)

PROFILES = Operation(
    "profiles",
    "Profiles",
    Group.SMART_CHARGING,
    "List and draw a charger's profiles and external limits.",
    ("profiles CP1",),
    ProfilesArgs,
    ALL_OCPP,
    changes=False,
    check=_check_span,
    details="An OCPP 2.x charger is asked for its profiles. OCPP 1.6 cannot list them, so nothing is sent, "
    "and the list has the profiles that the console saw the charger accept.",
)

GET_CHARGING_PROFILES = Operation(
    "get-charging-profiles",
    "GetChargingProfiles",
    Group.SMART_CHARGING,
    "Ask an OCPP 2.x charger for its profiles: all, or those that match.",
    ("get-charging-profiles CS1", "get-charging-profiles CS1 --connector 1 --purpose tx-default"),
    GetProfilesArgs,
    OCPP2,
    changes=False,
    check=_check_get,
)

OPERATIONS = (
    SET_CHARGING_PROFILE,
    CLEAR_CHARGING_PROFILE,
    GET_COMPOSITE_SCHEDULE,
    PROFILES,
    GET_CHARGING_PROFILES,
)
