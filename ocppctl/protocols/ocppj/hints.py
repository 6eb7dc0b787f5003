"""What to do after a refusal, where the advice is the same for every version of OCPP."""

from ocppctl.core.charger import Charger
from ocppctl.core.statuses import Status

POSTPONED = "The charger has postponed the change, usually until a running transaction ends."
UNLOCK_FAILED = "The latch may be stuck. Push the plug fully in and try again; then try a reset."
DATA_TRANSFER = {
    "UnknownVendorId": "The vendor id must be spelled exactly as in the charger's manual.",
    "UnknownMessageId": "The charger does not know this --message-id. Check the manual.",
    "Rejected": (
        "The charger gave no reason. Some chargers reject every message that they do not know. "
        "Check the vendor id, --message-id and --data against the charger's manual."
    ),
}
LOCAL_LIST = {
    "VersionMismatch": "Leave out --list-version, or send a full list.",
    "Failed": "The list may be full or switched off, or the update too long. Try a smaller --batch-size.",
}
RESERVATION = {
    "Occupied": "The connector is in use or already reserved. Try another with --connector.",
    "Faulted": "Clear the fault first; `ocppctl status` shows it.",
    "Unavailable": "Put the connector back in service with `change-availability CHARGER operative`.",
}


def not_sent_on_request(message: str) -> str:
    return f"The charger does not send {message} on request. `ocppctl watch` shows any that it sends."


def start_rejected(charger: Charger, number: int | None) -> str:
    connector = charger.connectors.get(number or -1)
    if connector is not None and connector.status not in (None, Status.AVAILABLE, Status.PREPARING):
        return f"The charger gave no reason. Connector {number} last reported {connector.status}."
    if number is None:
        return "Name a connector with --connector; some chargers also need the car plugged in first."
    return "Plug the car in first, check the connector's number, or try without a limit."
