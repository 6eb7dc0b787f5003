"""Operations on the device model of an OCPP 2.x charger: reports and monitors."""

import math
from typing import Any, get_args

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.configuration import KEY
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import SECONDS, ParamType, as_text, choice, integer, text
from ocppctl.protocols import OCPP2
from ocppctl.protocols.capabilities.device_model_choices import (
    Criterion,
    Inventory,
    MonitorGroup,
    MonitoringBase,
)
from ocppctl.values import normalized

_INVENTORIES: tuple[Inventory, ...] = get_args(Inventory)
_CRITERIA: tuple[Criterion, ...] = get_args(Criterion)
_GROUPS: tuple[MonitorGroup, ...] = get_args(MonitorGroup)
_BASES: tuple[MonitoringBase, ...] = get_args(MonitoringBase)


def _number(value: Any) -> float:
    try:
        number = float(normalized(as_text(value)))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(
            f"'{value}' is not a number.", "Write it like 60 or 7.5, in the variable's own unit."
        )
    return int(number) if number.is_integer() else number


_NUMBER = ParamType("X", _number)
_SEVERITY = integer(0, 9)
_PATTERNS = argument(
    text("NAME", most=250, completes="key"),
    "Components such as EVSE@1, or variables such as EVSE.Power; all of them without it.",
    optional=True,
    many=True,
)


class BaseReportArgs(OperationArgs):
    inventory = argument(
        choice(_INVENTORIES), "Everything, what can be changed, or only states and faults.", "full"
    )


class ReportArgs(OperationArgs):
    name = _PATTERNS
    only = option(choice(_CRITERIA), "Only components that are in this state.", many=True)


class MonitoringReportArgs(OperationArgs):
    name = _PATTERNS
    only = option(choice(_GROUPS), "Only monitors of this kind.", many=True)


class SetMonitorArgs(OperationArgs):
    key = argument(KEY, "The variable to watch.")
    above = option(_NUMBER, "Report when the value rises above this.")
    below = option(_NUMBER, "Report when the value falls below this.")
    delta = option(_NUMBER, "Report when the value changes by more than this. Use 1 for a text or a boolean.")
    every = option(SECONDS, "Report the value at this interval.")
    clock_aligned = flag("Count --every from midnight.")
    severity = option(_SEVERITY, "The severity of its events, from 0 (danger) to 9 (debugging).", "8")
    in_transaction = flag("Report only during a transaction.")
    id = option(integer(), "Replace the monitor that has this id.")


class ClearMonitorArgs(OperationArgs):
    id = argument(integer(), "The monitors' ids, as `get-monitoring-report` lists them.", many=True)


class MonitoringBaseArgs(OperationArgs):
    base = argument(choice(_BASES), "Which monitors are on.")


class MonitoringLevelArgs(OperationArgs):
    severity = argument(_SEVERITY, "The least severe events to report, from 0 (only danger) to 9 (all).")


def _check_monitor(args: SetMonitorArgs) -> None:
    kinds = (SetMonitorArgs.above, SetMonitorArgs.below, SetMonitorArgs.delta, SetMonitorArgs.every)
    args.at_most_one(*kinds)
    if not args.given(*kinds):
        raise InputError("The monitor has no condition.", "Give --above, --below, --delta or --every.")
    if args.clock_aligned and args.every is None:
        raise InputError("--clock-aligned needs --every.")
    if (args.delta or 0) < 0 or args.every == 0:
        raise InputError("--delta cannot be negative, and --every must be at least one second.")


def _ask_about_base(args: MonitoringBaseArgs) -> str | None:
    question = "This removes every monitor that a backend or a technician has set. Continue?"
    return None if args.base == "all" else question


GET_BASE_REPORT = Operation(
    "get-base-report",
    "GetBaseReport",
    Group.CONFIGURATION,
    "List the components and variables of an OCPP 2.x charger.",
    ("get-base-report CS1 summary",),
    BaseReportArgs,
    OCPP2,
    changes=False,
)
GET_REPORT = Operation(
    "get-report",
    "GetReport",
    Group.CONFIGURATION,
    "List the variables of chosen components.",
    ("get-report CS1 TxCtrlr EVSE@1", "get-report CS1 --only problem"),
    ReportArgs,
    OCPP2,
    changes=False,
)
GET_MONITORING_REPORT = Operation(
    "get-monitoring-report",
    "GetMonitoringReport",
    Group.CONFIGURATION,
    "List the monitors on a charger's variables.",
    ("get-monitoring-report CS1",),
    MonitoringReportArgs,
    OCPP2,
    changes=False,
)
SET_VARIABLE_MONITORING = Operation(
    "set-variable-monitoring",
    "SetVariableMonitoring",
    Group.CONFIGURATION,
    "Have a charger report when a variable changes.",
    (
        "set-variable-monitoring CS1 EVSE@1.Power --above 7000",
        "set-variable-monitoring CS1 EVSE@1.Power --every 1m",
    ),
    SetMonitorArgs,
    OCPP2,
    check=_check_monitor,
    details="The monitor stays after a restart. Remove it with `clear-variable-monitoring` before you leave.",
)
CLEAR_VARIABLE_MONITORING = Operation(
    "clear-variable-monitoring",
    "ClearVariableMonitoring",
    Group.CONFIGURATION,
    "Remove monitors.",
    ("clear-variable-monitoring CS1 1",),
    ClearMonitorArgs,
    OCPP2,
)
SET_MONITORING_BASE = Operation(
    "set-monitoring-base",
    "SetMonitoringBase",
    Group.CONFIGURATION,
    "Choose which of a charger's built-in monitors are on.",
    ("set-monitoring-base CS1 all",),
    MonitoringBaseArgs,
    OCPP2,
    asks=_ask_about_base,
    details="factory-default and hard-wired-only also remove the monitors that were set over OCPP.",
)
SET_MONITORING_LEVEL = Operation(
    "set-monitoring-level",
    "SetMonitoringLevel",
    Group.CONFIGURATION,
    "Choose how severe an event must be for a charger to report it.",
    ("set-monitoring-level CS1 5",),
    MonitoringLevelArgs,
    OCPP2,
)

OPERATIONS = (
    GET_BASE_REPORT,
    GET_REPORT,
    GET_MONITORING_REPORT,
    SET_VARIABLE_MONITORING,
    CLEAR_VARIABLE_MONITORING,
    SET_MONITORING_BASE,
    SET_MONITORING_LEVEL,
)
