"""Chosen reports, and monitors."""

from ocppctl.core.statuses import ReplyStatus
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.formatting import shell_words
from ocppctl.operations import device_model as operations
from ocppctl.protocols.capabilities.configuration import ConfigurationRead
from ocppctl.protocols.capabilities.device_model import DeviceModel, Monitor, MonitorType
from ocppctl.slicing import sliced
from ocppctl.workflows.configuration.get_set import show_settings
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow


@workflow(operations.GET_BASE_REPORT)
async def get_base_report(job: Job[operations.BaseReportArgs]) -> None:
    await _show_report(job, await job.capability(DeviceModel).base_report(job.args.inventory))


@workflow(operations.GET_REPORT)
async def get_report(job: Job[operations.ReportArgs]) -> None:
    await _show_report(job, await job.capability(DeviceModel).report(job.args.name, job.args.only))


async def _show_report(job: Job, read: ConfigurationRead) -> None:
    await show_settings(job, read)
    _require_report(read.complete or bool(read.entries))


def _require_report(has_come: bool) -> None:
    if not has_come:
        raise NoAnswerError(
            "The charger accepted the request, but sent no report.", "Try a longer --timeout."
        )


@workflow(operations.GET_MONITORING_REPORT)
async def get_monitoring_report(job: Job[operations.MonitoringReportArgs]) -> None:
    monitors, complete = await job.capability(DeviceModel).monitors(job.args.name, job.args.only)
    _require_report(complete or bool(monitors))
    await job.work_on(monitors, lambda: _show_monitors(job, monitors, complete))


def _show_monitors(job: Job, monitors: list[Monitor], complete: bool) -> None:
    fields = ("id", "key", "type", "value", "severity", "inTransaction")
    job.result.extra |= {
        "monitors": [dict(zip(fields, each, strict=True)) for each in sliced(monitors)],
        "complete": complete,
    }
    job.result.summary = count(len(monitors), "monitor")
    if monitors:
        rows = (
            [*each[:-1], "in a transaction" if each.only_in_transaction else "always"] for each in monitors
        )
        job.result.table(("Id", "Variable", "Type", "Value", "Severity", "When"), rows)


@workflow(operations.SET_VARIABLE_MONITORING)
async def set_variable_monitoring(job: Job[operations.SetMonitorArgs]) -> None:
    args, result, charger = job.args, job.result, shell_words(job.identity)
    values: dict[MonitorType, float | None] = {"above": args.above, "below": args.below, "delta": args.delta}
    values["clock-aligned" if args.clock_aligned else "periodic"] = args.every
    kind = next(kind for kind, value in values.items() if value is not None)
    monitor = Monitor(args.id, args.key, kind, values[kind], args.severity, args.in_transaction)
    changed, number = await job.capability(DeviceModel).set_monitor(monitor)
    result.summary = changed.words
    if changed.status is not ReplyStatus.ACCEPTED:
        result.exit_code = ChargerError.exit_code
        result.hint = (
            f"`ocppctl get-configuration {charger}` lists the variables, and `ocppctl get-monitoring-report "
            f"{charger}` the monitors. A variable can have only one monitor of each type and severity."
        )
    elif (number := args.id if number is None else number) is not None:
        result.extra["monitorId"] = number
        result.summary += f". The monitor's id is {number}."
        result.hint = (
            f"The monitor stays until you run `ocppctl clear-variable-monitoring {charger} {number}`."
        )


@workflow(operations.CLEAR_VARIABLE_MONITORING)
async def clear_variable_monitoring(job: Job[operations.ClearMonitorArgs]) -> None:
    outcomes = await job.capability(DeviceModel).clear_monitors(list(dict.fromkeys(job.args.id)))
    kept = {number: each for number, each in outcomes.items() if each.status is not ReplyStatus.ACCEPTED}
    job.result.extra["monitors"] = [
        {"id": number, "status": each.status} for number, each in outcomes.items()
    ]
    job.result.summary = f"Removed {count(len(outcomes) - len(kept), 'monitor')}"
    for number, each in kept.items():
        job.note(f"Monitor {number} was not removed: {each.words}.")
        job.result.exit_code = ChargerError.exit_code
        job.result.hint = "`get-monitoring-report` lists the monitors. A hard-wired one cannot be removed."


@workflow(operations.SET_MONITORING_BASE)
async def set_monitoring_base(job: Job[operations.MonitoringBaseArgs]) -> None:
    await job.send(job.capability(DeviceModel).set_monitoring_base(job.args.base))


@workflow(operations.SET_MONITORING_LEVEL)
async def set_monitoring_level(job: Job[operations.MonitoringLevelArgs]) -> None:
    await job.send(job.capability(DeviceModel).set_monitoring_level(job.args.severity))
