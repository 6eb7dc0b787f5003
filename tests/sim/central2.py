"""The validating central system for OCPP 2.0.1 and 2.1."""

import itertools
import re

from ocpp import v21, v201

from tests.sim.central import Central, Recorder, site


class Recorder2(Recorder):
    actions = (
        "Authorize", "BootNotification", "FirmwareStatusNotification", "Heartbeat", "LogStatusNotification",
        "MeterValues", "NotifyCustomerInformation", "NotifyDisplayMessages", "NotifyEvent",
        "NotifyMonitoringReport", "NotifyReport", "ReportChargingProfiles", "ReservationStatusUpdate",
        "SecurityEventNotification", "SignCertificate", "StatusNotification", "TransactionEvent",
    )  # fmt: skip

    def check_transition(self, action, payload):
        if action == "StatusNotification":
            self.statuses[payload["evseId"]] = payload["connectorStatus"]
        for event in payload.get("eventData", ()):
            if event["variable"]["name"] == "AvailabilityState" and event["component"]["name"] == "Connector":
                self.statuses[event["component"]["evse"]["id"]] = event["actualValue"]


class Central2(Central):
    def __init__(self, version="2.0.1"):
        super().__init__()
        package = v21 if version == "2.1" else v201
        self.version, self.requests, self.results = version, package.call, package.call_result
        self.peer_class = type("Peer", (Recorder2, package.ChargePoint), {})
        self._request_ids = itertools.count(1)

    def tag_fields(self, action, /, id_token=None, **_):
        if not id_token:
            return {}
        return {"id_token_info": self.tags.get(id_token["id_token"], {"status": "Accepted"})}

    async def settle(self):
        """Wait until everything that the station had queued has come, by a way that no fault blocks."""
        await self.report(
            "CustomerInformation",
            "NotifyCustomerInformation",
            report=True,
            clear=False,
            customerIdentifier="-",
        )

    async def report(self, action, notification, /, **request):
        """The pages that answer a request."""
        request_id, pages = next(self._request_ids), []
        if await self.ask(action, requestId=request_id, **request) == "Accepted":
            while not pages or pages[-1].get("tbc"):
                pages.append(await self.next(notification, requestId=request_id))
        return pages

    async def start(self, number=1, tag="TAG", **more):
        """Returns the transaction's id."""
        request = {"evseId": number, "idToken": token(tag), "remoteStartId": 7} | more
        assert await self.ask("RequestStartTransaction", **request) == "Accepted"
        await self.settle()
        return self.sent("TransactionEvent")[-1]["transactionInfo"]["transactionId"]

    async def measure(self, number=1):
        await self.call("TriggerMessage", requestedMessage="TransactionEvent", evse={"id": number})
        return readings(await self.next("TransactionEvent", triggerReason="Trigger"))

    async def get(self, address, evse=None):
        return (await self.call("GetVariables", getVariableData=[names(address, evse)]))["getVariableResult"][
            0
        ]

    async def setting(self, address, evse=None):
        return (await self.get(address, evse)).get("attributeValue")

    async def set(self, address, value):
        reply = await self.call("SetVariables", setVariableData=[names(address) | {"attributeValue": value}])
        return reply["setVariableResult"][0]["attributeStatus"]

    async def story(self):
        """Each TransactionEvent so far in a few words."""
        await self.settle()
        parts = ("eventType", "triggerReason", "chargingState", "stoppedReason")
        events = [each | each["transactionInfo"] for each in self.sent("TransactionEvent")]
        return [" ".join(each[part] for part in parts if part in each) for each in events]

    async def events(self, variable):
        await self.settle()
        events = [each["eventData"][0] for each in self.sent("NotifyEvent")]
        return [each for each in events if each["variable"]["name"] == variable]

    def stop_reasons(self):
        infos = [each["transactionInfo"] for each in self.sent("TransactionEvent")]
        return [each["stoppedReason"] for each in infos if "stoppedReason" in each]

    def transaction_calls(self):
        kinds = {"Started": "start", "Updated": "update", "Ended": "stop"}
        return [kinds[each["eventType"]] for each in self.sent("TransactionEvent")]


def station(version="2.0.1", **options):
    return site(Central() if version == "1.6" else Central2(version), **options)


def token(tag, kind="Central"):
    return {"idToken": tag, "type": kind}


def names(address, evse=None):
    component, variable, *instance = re.findall(r"\w+", address)
    return {
        "component": {"name": component} | ({"evse": {"id": evse}} if evse else {}),
        "variable": {"name": variable} | ({"instance": instance[0]} if instance else {}),
    }


def readings(message):
    return {
        f"{each['measurand']} {each.get('phase', '')}".strip(): each["value"]
        * 10 ** each["unitOfMeasure"].get("multiplier", 0)
        for each in message["meterValue"][0]["sampledValue"]
    }


def profile(limit, number=1, purpose="TxDefaultProfile", **more):
    schedule = {"id": 1, "chargingRateUnit": "A", "startSchedule": "2020-01-01T00:00:00Z"}
    schedule["chargingSchedulePeriod"] = [{"startPeriod": 0, "limit": limit}]
    fields = {
        "id": number,
        "stackLevel": 0,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": "Absolute",
    }
    return fields | {"chargingSchedule": [schedule]} | more
