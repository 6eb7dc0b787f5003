"""Which status may follow which, and with which error code (4.9)."""

from ocppctl.core import rules
from ocppctl.core.charger import Connector
from ocppctl.core.fleet.expectations import Effect
from ocppctl.core.statuses import IN_A_CHARGE, Status
from ocppctl.protocols.ocppj.call_context import CallContext

# The empty cells of the table.
_ILLEGAL: dict[Status | None, set[Status]] = {
    Status.AVAILABLE: {Status.FINISHING},
    Status.PREPARING: {Status.RESERVED, Status.UNAVAILABLE},
    **{status: {Status.PREPARING, Status.RESERVED} for status in IN_A_CHARGE},
    Status.FINISHING: {*IN_A_CHARGE, Status.RESERVED},
    Status.RESERVED: {*IN_A_CHARGE, Status.FINISHING},
    Status.UNAVAILABLE: {Status.FINISHING, Status.RESERVED},
}
_ORDERED_BY: dict[Status | None, tuple[Effect, ...]] = {
    Status.UNAVAILABLE: ("unavailable", "boot"),
    Status.RESERVED: ("reserved",),
}
_FOR_CONNECTOR_ZERO = (Status.AVAILABLE, Status.UNAVAILABLE, Status.FAULTED)
_WITH_EV_ERROR = (Status.PREPARING, Status.SUSPENDED_EV, Status.SUSPENDED_EVSE, Status.FINISHING)


def check_status(
    call: CallContext, connector: Connector, status: Status | None, error_code: str | None
) -> None:
    """Call it before the status is applied."""
    if connector.id == 0:
        if status and status.is_listed and status not in _FOR_CONNECTOR_ZERO:
            call.note(rules.CONNECTOR_ZERO, f"Connector 0 reported {status}.")
    elif (
        call.conformance.has_reported(connector)
        and status in _ILLEGAL.get(connector.status, ())
        and not call.fleet.expectations.explain(call.charger, *_ORDERED_BY.get(status, ()))
    ):
        step = f"{connector.status} to {status}"
        call.note(rules.ILLEGAL_TRANSITION, f"Connector {connector.id} went from {step}.", step)
    if error_code == "EVCommunicationError" and status not in _WITH_EV_ERROR:
        call.note(rules.EV_COMMUNICATION_STATUS, f"EVCommunicationError came with {status}.")
