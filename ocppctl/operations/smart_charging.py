"""Operations that limit how fast a charger may charge."""

from ocppctl.errors import InputError
from ocppctl.operations.definition import FOLLOW, Operation
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    CONNECTOR,
    DOCUMENT,
    FLAG,
    ID,
    LIMIT,
    SECONDS,
    TIME,
    Args,
    Param,
    at_most_one,
    choice,
    integer,
)
from ocppctl.operations.periods import PERIOD

PURPOSES = {"tx-default": "TxDefaultProfile", "tx": "TxProfile", "max": "ChargePointMaxProfile"}

_PURPOSE = choice(PURPOSES)
_PROFILE_ID = ID._replace(completes="profile")
_UNIT = choice(("A", "W"))
_SPAN = Param("duration", SECONDS, "How far ahead to look.", "24h")


def _check_set(args: Args) -> None:
    at_most_one(args, "--limit", "--period", "--file")
    at_most_one(args, "--daily", "--weekly")
    if not (args["limit"] or args["period"] or args["file"]):
        raise InputError(
            "Nothing says what the limit is.", "Give --limit 16A, --period 08:00=6kW or --file profile.json."
        )
    if (args["daily"] or args["weekly"]) and args["kind"] not in (None, "Recurring"):
        raise InputError(f"A {args['kind']} profile cannot recur.", "Leave --kind out.")
    if args["kind"] == "Recurring" and not (args["daily"] or args["weekly"] or args["file"]):
        raise InputError("A Recurring profile needs --daily or --weekly.")
    if args["kind"] == "Relative" and args["start"]:
        raise InputError("A Relative profile counts from the start of charging.", "Leave --start out.")
    _check_span(args)


def _check_span(args: Args) -> None:
    if args["duration"] == 0:
        raise InputError("--duration must be longer than 0 s.")


OPERATIONS = (
    Operation(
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
        (
            Param("limit", LIMIT, "One limit, such as 16A or 7.4kW."),
            Param(
                "period",
                PERIOD,
                "A limit from a local time on: 08:00=6kW, 'mon-fri 08:00=6kW', +30m=10A, or 08:00=16A/1 "
                "for one phase. Repeat it for each period.",
                many=True,
            ),
            Param("daily", FLAG, "Repeat the schedule every day."),
            Param("weekly", FLAG, "Repeat the schedule every week."),
            Param("file", DOCUMENT, "A JSON profile or whole request. Other options override its fields."),
            Param("connector", CONNECTOR, "The connector; 0, for all of them, unless set."),
            Param(
                "purpose",
                _PURPOSE,
                "Limit every charge (tx-default, unless set), "
                "the running one (tx), or the whole station (max).",
            ),
            Param("stack_level", integer(), "A higher level prevails while it lasts; 0 unless set."),
            Param("id", _PROFILE_ID, "The profile's id; a new one unless set."),
            Param("phases", integer(1, 3), "How many phases may be used."),
            Param("duration", SECONDS, "How long the schedule lasts, each time if it recurs."),
            Param("valid_from", TIME, "When the profile comes into force."),
            Param("valid_to", TIME, "When the profile lapses."),
            Param("start", TIME, "When the schedule starts; now unless set."),
            Param(
                "kind",
                choice({"absolute": "Absolute", "relative": "Relative", "recurring": "Recurring"}),
                "A relative schedule counts from the start of each charge. Absolute unless it recurs.",
            ),
            Param(
                "transaction_id",
                ID._replace(completes="transaction"),
                "For --purpose tx; the running transaction unless set.",
            ),
            Param("min_rate", LIMIT, "The lowest rate at which the car can charge."),
            Param("unit", _UNIT, "Send limits in this unit, whatever the charger says it takes."),
            Param("voltage", integer(50, 1500), "Volts on each phase, for converting between A and W."),
            FOLLOW,
        ),
        check=_check_set,
        details=(
            "Limits are converted if the charger takes only the other unit. "
            "With --follow it watches the meter of a running charge, and fails if that stays above the limit."
        ),
    ),
    Operation(
        "clear-charging-profile",
        "ClearChargingProfile",
        Group.SMART_CHARGING,
        "Remove charging profiles: all, or those that match.",
        ("clear-charging-profile CP1 --purpose max", "clear-charging-profile CP1"),
        (
            Param("id", _PROFILE_ID, "Only this profile."),
            Param("connector", CONNECTOR, "Only profiles on this connector; 0 is the charger itself."),
            Param("purpose", _PURPOSE, "Only profiles with this purpose."),
            Param("stack_level", integer(), "Only profiles at this level."),
        ),
    ),
    Operation(
        "get-composite-schedule",
        "GetCompositeSchedule",
        Group.SMART_CHARGING,
        "Ask which limits will apply, and compare them with ours.",
        ("get-composite-schedule CP1 --duration 12h --unit A",),
        (
            Param("connector", CONNECTOR, "The connector; 0 is the whole station.", "1"),
            _SPAN,
            Param("unit", _UNIT, "The unit to answer in; the charger chooses unless set."),
        ),
        changes=False,
        check=_check_span,
    ),
    Operation(
        "profiles",
        "Profiles",
        Group.SMART_CHARGING,
        "List and draw the profiles that we saw a charger accept.",
        ("profiles CP1",),
        (_SPAN, Param("unit", _UNIT, "The unit to draw in.")),
        changes=False,
        check=_check_span,
        details=(
            "OCPP 1.6 cannot list a charger's profiles, so this sends nothing and shows what we remember."
        ),
    ),
)
