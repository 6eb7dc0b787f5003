"""What a call to a charger excuses, what must follow it, and whether it was refused."""

from ocppctl.core import rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.expectations import Effect
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.statuses import Registration
from ocppctl.display.text import clip
from ocppctl.protocols.ocpp16.actions import FROM_CHARGER, SUCCESS_STATUSES, TO_CHARGER
from ocppctl.protocols.ocppj.calls import Call

_SOON_S = 60
_SLOWLY_S = 300
_RESTART_S = 600
# A scheduled change waits for the end of a charge, and a firmware update for its download.
_SCHEDULED_S = 86400

_RESTART: dict[Effect, float] = {"boot": _RESTART_S, "restart": _RESTART_S}
_UPDATE: dict[Effect, float] = {**_RESTART, "unavailable": _SCHEDULED_S}
_CHANGES_STATUS = (
    "CancelReservation",
    "ChangeAvailability",
    "ClearChargingProfile",
    "ExtendedTriggerMessage",
    "RemoteStopTransaction",
    "ReserveNow",
    "SetChargingProfile",
    "TriggerMessage",
    "UnlockConnector",
)
_TRIGGERS = ("TriggerMessage", "ExtendedTriggerMessage")
# The messages that a call makes a charger send.
_CAUSES = {
    "CertificateSigned": "SecurityEventNotification",
    "GetDiagnostics": "DiagnosticsStatusNotification",
    "GetLog": "LogStatusNotification",
    "SignedUpdateFirmware": "FirmwareStatusNotification",
    "UpdateFirmware": "FirmwareStatusNotification",
}
_TRIGGER_NAMES = {
    "SignCertificate": "SignChargePointCertificate",
    "SignedFirmwareStatusNotification": "FirmwareStatusNotification",
}
# These say that there was nothing to do or to list.
_NO_REFUSAL = {*SUCCESS_STATUSES, "Unknown", "NotFound", None}


def on_sent(fleet: Fleet, charger: Charger, call: Call) -> None:
    for effect, for_s in _effects(call).items():
        fleet.expectations.allow(charger, effect, for_s)
    if outcome := _outcome(fleet, charger, call):
        if call.action == "RemoteStartTransaction":
            fleet.expectations.expect(charger, outcome, call.action, _SLOWLY_S, rules.START_NOT_FOLLOWED)
        else:
            fleet.expectations.expect(
                charger, outcome, call.action, _SLOWLY_S if call.action == "Reset" else _SOON_S
            )
    if charger.registration is Registration.PENDING and (
        caused := _triggered(call) or _CAUSES.get(call.action)
    ):
        fleet.save_state(charger, "triggered", [*charger.persisted_state.get("triggered", ())[-9:], caused])


def on_reply(fleet: Fleet, charger: Charger, call: Call, status: str | None, text: str = "") -> None:
    """`status` is that of the reply, or the code of a CALLERROR."""
    outcome = _outcome(fleet, charger, call)
    if status in _NO_REFUSAL:
        if outcome:
            fleet.expectations.accepted(charger, outcome)
        return
    if outcome:
        fleet.expectations.settle(charger.id, outcome)
    for effect in _effects(call).keys() - {"status"}:
        fleet.expectations.withdraw(charger, effect)
    key = call.fields.get("key") if call.action == "ChangeConfiguration" else _triggered(call)
    action = clip(f"{call.action} of {key}" if key else call.action, 70)
    if call.action not in TO_CHARGER:
        # No charger has to know this call, so no answer to it is a fault.
        status = f"the answer {status}"
    fleet.refusals.call(
        charger, action, "backend" if call.relayed else "console", clip(str(status), 60), text
    )


def on_message(fleet: Fleet, charger: Charger, action: str) -> None:
    fleet.expectations.settle(charger.id, _TRIGGER_NAMES.get(action, action))


def was_asked_for(charger: Charger, action: str) -> bool:
    """Whether a Pending charger was made to send this message."""
    return _TRIGGER_NAMES.get(action, action) in charger.persisted_state.get("triggered", ())


def _triggered(call: Call) -> str | None:
    name = call.fields.get("requestedMessage") if call.action in _TRIGGERS else None
    return name if name in (*FROM_CHARGER, *_TRIGGER_NAMES.values()) else None


def _effects(call: Call) -> dict[Effect, float]:
    effects: dict[Effect, float] = {"status": _SOON_S} if call.action in _CHANGES_STATUS else {}
    if call.action in ("Reset", "CertificateSigned"):
        effects |= _RESTART
    elif call.action in ("UpdateFirmware", "SignedUpdateFirmware"):
        effects |= _UPDATE
    elif call.action == "ChangeAvailability" and call.fields.get("type") == "Inoperative":
        effects["unavailable"] = _SCHEDULED_S
    elif call.action == "ReserveNow":
        effects["reserved"] = _SOON_S
    elif _triggered(call) == "BootNotification":
        effects["boot"] = _SOON_S
    return effects


def _outcome(fleet: Fleet, charger: Charger, call: Call) -> str | None:
    if call.action == "RemoteStopTransaction":
        wanted = call.fields.get("transactionId")
        is_running = any(each.id == wanted for each in fleet.transactions.running(charger.id).values())
        return f"stop of transaction {wanted}" if is_running else None
    return {"Reset": "restart", "RemoteStartTransaction": "transaction"}.get(call.action) or _triggered(call)
