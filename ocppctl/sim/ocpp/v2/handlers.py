"""The calls of OCPP 2 that map onto the shared behaviour."""

from functools import partial

from ocppctl.core import without_none
from ocppctl.sim.ocpp.behaviour import Behaviour, Handlers
from ocppctl.sim.ocpp.connector import SimAuthorization, SimConnector, SimReservation
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.firmware_and_logs import FIRMWARE
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.security import CENTRAL
from ocppctl.sim.ocpp.v2.payloads import group_of, send_report, token_info
from ocppctl.sim.ocpp.v2.smart_charging import stored_form
from ocppctl.sim.ocpp.v2.transaction_events import TransactionEvents
from ocppctl.sim.ocpp.v2.variables import CONNECTOR_TYPE

UNSUPPORTED: dict[str, Payload] = {"GetLocalListVersion": {"versionNumber": 0}}
_CSMS_ROOT = "CSMSRootCertificate"
_TRIGGERS = (
    "BootNotification", "FirmwareStatusNotification", "Heartbeat", "LogStatusNotification", "MeterValues",
    "SignChargingStationCertificate", "StatusNotification", "TransactionEvent",
)  # fmt: skip


class Handlers2:
    def __init__(self, behaviour: Behaviour, events: TransactionEvents) -> None:
        self._behaviour, self._context, self._events = behaviour, behaviour.context, events
        self._station, self._control = behaviour.station, behaviour.control
        self._tags, self._security = behaviour.tags, behaviour.security

    def table(self) -> Handlers:
        update = partial(self._behaviour.firmware_and_logs.update_with_request_id, FIRMWARE)
        return self._behaviour.common_handlers() | {
            "CertificateSigned": ("Security", self._certificate_signed),
            "ChangeAvailability": ("Core", self._change_availability),
            "CustomerInformation": ("Core", self._customer_information),
            "GetInstalledCertificateIds": ("Security", self._get_certificate_ids),
            "GetLocalListVersion": ("LocalAuthListManagement", self._get_local_list_version),
            "InstallCertificate": ("Security", self._install_certificate),
            "PublishFirmware": ("FirmwareManagement", self._publish_firmware),
            "RequestStartTransaction": ("Core", self._request_start),
            "RequestStopTransaction": ("Core", self._request_stop),
            "ReserveNow": ("Reservation", self._reserve_now),
            "Reset": ("Core", self._reset),
            "SendLocalList": ("LocalAuthListManagement", self._send_local_list),
            "TriggerMessage": ("RemoteTrigger", self._trigger),
            "UnlockConnector": ("Core", self._unlock),
            "UnpublishFirmware": ("FirmwareManagement", lambda _: {"status": "NoFirmware"}),
            "UpdateFirmware": ("FirmwareManagement", update),
        }

    def _evse(self, evse: Payload, lowest: int = 1) -> SimConnector:
        if evse.get("connectorId", 1) != 1:
            raise Rejection("UnknownConnectorId", "each EVSE has only connector 1")
        return self._control.connector(evse["id"], lowest)

    def _request_start(self, request: Payload) -> Payload:
        token, profile = request["idToken"], request.get("chargingProfile")
        if profile and "transactionId" in profile:
            raise Rejection("InvalidProfile", "the profile in a remote start can't have a transactionId")
        wanted = SimAuthorization(
            token["idToken"],
            group_of(request),
            profile and stored_form(profile),
            token["type"],
            request["remoteStartId"],
        )
        earlier = {number: each.id for number, each in self._events.open.items()}
        connector = self._control.remote_start(request.get("evseId"), wanted)
        return without_none(status="Accepted", transactionId=earlier.get(connector.number))  # F01.FR.13

    def _request_stop(self, request: Payload) -> Payload:
        self._control.remote_stop(
            self._events.connector_of(request["transactionId"]), request["transactionId"]
        )
        return {"status": "Accepted"}

    def _unlock(self, request: Payload) -> Payload:
        connector = self._station.find(request["evseId"])
        if connector is None or connector is self._station.main or request["connectorId"] != 1:
            return {"status": "UnknownConnector"}
        if connector.transaction:
            return {"status": "OngoingAuthorizedTransaction"}
        return {"status": "Unlocked" if self._control.can_unlock(connector) else "UnlockFailed"}

    def _change_availability(self, request: Payload) -> Payload:
        number = self._evse(request["evse"]).number if "evse" in request else 0
        return {
            "status": self._control.change_availability(number, request["operationalStatus"] == "Operative")
        }

    def _reset(self, request: Payload) -> Payload:
        if request["type"] not in ("Immediate", "OnIdle"):
            raise Rejection("UnsupportedParam", "the station can't resume a transaction after a reset")
        on_idle = request["type"] == "OnIdle"
        if "evseId" in request:
            connector = self._control.connector(request["evseId"], 1)
            if on_idle and connector.number in self._events.open:
                return {"status": "Scheduled"}  # an idle EVSE has no state that a reset would change
            self._behaviour.transactions.abort(connector, "ImmediateReset")
        elif on_idle and self._events.open:
            self._context.reset_scheduled = True
            return {"status": "Scheduled"}
        else:
            self._control.reboot("ImmediateReset", "RemoteReset")
        return {"status": "Accepted"}

    def _reserve_now(self, request: Payload) -> Payload:
        if request.get("connectorType", CONNECTOR_TYPE) != CONNECTOR_TYPE:
            raise Rejection("UnknownConnectorType", f"every connector is of the type {CONNECTOR_TYPE}")
        wanted = SimReservation(
            request["id"], request.get("evseId", 0), request["idToken"]["idToken"], group_of(request)
        )
        return {"status": self._control.reserve(wanted, request["expiryDateTime"])}

    def _get_local_list_version(self, request: Payload) -> Payload:
        enabled = self._context.settings.flag("LocalAuthListEnabled")
        return {"versionNumber": self._tags.list_version() if enabled else 0}

    def _send_local_list(self, request: Payload) -> Payload:
        entries = [
            (each["idToken"]["idToken"], token_info(each["idTokenInfo"]) if "idTokenInfo" in each else None)
            for each in request.get("localAuthorizationList", [])
        ]
        version, full = request["versionNumber"], request["updateType"] == "Full"
        return {"status": self._tags.update_list(version, full, entries) if version > 0 else "Failed"}

    def _customer_information(self, request: Payload) -> Payload:
        """All that the station stores about a customer is a token in its cache or its local list."""
        if sum(name in request for name in ("idToken", "customerCertificate", "customerIdentifier")) != 1:
            return {"status": "Invalid"}
        if not (request["report"] or request["clear"]):
            raise Rejection("InvalidValue", "the request asks for neither a report nor clearing")
        tag = request["idToken"]["idToken"].casefold() if "idToken" in request else None
        places = {"authorization cache": self._tags.cached, "local list": self._tags.listed}
        found = [
            f"The {name} has the token as {tags[tag].status}." for name, tags in places.items() if tag in tags
        ]
        if request["clear"] and tag is not None:
            self._tags.cached.pop(tag, None)
        text = " ".join(found) or "No data was found."
        pages = [{"data": text if request["report"] else "The data was cleared."}]
        send_report(self._context, "NotifyCustomerInformation", request, pages)
        return {"status": "Accepted"}

    def _trigger(self, request: Payload) -> Payload:
        wanted, evse = request["requestedMessage"], request.get("evse")
        if wanted not in _TRIGGERS:
            return {"status": "NotImplemented"}
        if wanted == "BootNotification" and self._context.registration == "Accepted":
            raise Rejection("UnsupportedRequest", "the boot was already accepted")  # F06.FR.17
        if wanted == "StatusNotification" and "connectorId" not in (evse or {}):
            raise Rejection("MissingParam", "a status trigger needs an EVSE and a connector")  # F06.FR.12
        connectors = self._station.vehicle_connectors
        if evse and wanted in ("MeterValues", "StatusNotification", "TransactionEvent"):
            connectors = [self._evse(evse, 0 if wanted == "MeterValues" else 1)]
        if wanted == "TransactionEvent":
            self._trigger_transaction_events(connectors)
        else:
            self._behaviour.trigger(wanted, connectors)
        return {"status": "Accepted"}

    def _trigger_transaction_events(self, connectors: list[SimConnector]) -> None:
        self._station.refresh()
        running = [each for each in connectors if each.number in self._events.open]
        if not running:
            raise Rejection("TxNotFound", "no transaction is running there")
        if not {"ignores-triggers", "ignores-trigger-meter"}.intersection(self._context.faults):
            for connector in running:
                reading = self._station.reading(connector, "MeterValuesSampledData", "Trigger")
                self._events.report_reading(connector, "Trigger", reading)

    def _publish_firmware(self, request: Payload) -> Payload:
        raise Rejection("UnsupportedRequest", "only a local controller publishes firmware")

    def _certificate_signed(self, request: Payload) -> Payload:
        if request.get("certificateType", "ChargingStationCertificate") != "ChargingStationCertificate":
            raise Rejection("UnsupportedParam", "the station did not ask for a V2G certificate")
        return self._security.certificate_signed(request, "InvalidChargingStationCertificate")

    def _install_certificate(self, request: Payload) -> Payload:
        kind = request["certificateType"]
        return {
            "status": self._security.install(CENTRAL if kind == _CSMS_ROOT else kind, request["certificate"])
        }

    def _get_certificate_ids(self, request: Payload) -> Payload:
        roots = [(_CSMS_ROOT if kind == CENTRAL else kind, data) for kind, data in self._security.installed()]
        found = [
            {"certificateType": kind, "certificateHashData": data}
            for kind, data in roots
            if kind in request.get("certificateType", [kind])
        ]
        return {"status": "Accepted", "certificateHashDataChain": found} if found else {"status": "NotFound"}
