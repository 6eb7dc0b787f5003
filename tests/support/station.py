"""An OCPP 2.x station that sends exactly what a test tells it to."""

from contextlib import asynccontextmanager

from ocppctl.timestamps import iso
from tests.support.wire import Scripted, scripted


class ScriptedStation(Scripted):
    def __init__(self, socket):
        super().__init__(socket)
        self._next_number = {}

    def now(self):
        return iso()

    async def boot(self, reason="PowerUp", **station):
        station = {"vendorName": "Acme", "model": "Box2"} | station
        return await self.call("BootNotification", reason=reason, chargingStation=station)

    async def status(self, status, evse=1, plug=1, **fields):
        fields = {"timestamp": self.now(), "connectorStatus": status} | fields
        return await self.call("StatusNotification", evseId=evse, connectorId=plug, **fields)

    async def event(self, kind, *samples, id="T1", evse=None, tag=None, state=None, info=None, **fields):
        """A TransactionEvent with the next seqNo. `info` adds to its transactionInfo."""
        number = fields.pop("seqNo", self._next_number.get(id, 0))
        self._next_number[id] = max(number + 1, self._next_number.get(id, 0))
        payload = {
            "eventType": kind,
            "timestamp": self.now(),
            "triggerReason": "MeterValuePeriodic" if samples else "ChargingStateChanged",
            "seqNo": number,
            "transactionInfo": {
                "transactionId": id,
                **({"chargingState": state} if state else {}),
                **(info or {}),
            },
        } | fields
        if evse:
            payload["evse"] = {"id": evse, "connectorId": 1}
        if tag:
            payload["idToken"] = {"idToken": tag, "type": "ISO14443"}
        if samples:
            payload["meterValue"] = [{"timestamp": payload["timestamp"], "sampledValue": list(samples)}]
        return await self.call("TransactionEvent", **payload)

    async def start(self, tag="TAG1", evse=1, meter=1000, id="T1", **fields):
        begin = sample(meter, context="Transaction.Begin")
        fields = {"triggerReason": "Authorized", "state": "Charging"} | fields
        return await self.event("Started", begin, id=id, evse=evse, tag=tag, **fields)

    async def stop(self, id="T1", meter=2000, **fields):
        fields = {"triggerReason": "StopAuthorized"} | fields
        return await self.event("Ended", sample(meter, context="Transaction.End"), id=id, **fields)

    async def meter(self, *samples, evse=1, at=None):
        entry = {"timestamp": at or self.now(), "sampledValue": list(samples)}
        return await self.call("MeterValues", evseId=evse, meterValue=[entry])

    async def notify(self, component, variable, value, evse=None, plug=None, **fields):
        """A NotifyEvent with one event."""
        place = {"evse": {"id": evse, **({"connectorId": plug} if plug else {})}} if evse else {}
        event = {
            "eventId": next(self._ids),
            "timestamp": self.now(),
            "trigger": "Delta",
            "actualValue": value,
            "eventNotificationType": "HardWiredNotification",
            "component": {"name": component, **place},
            "variable": {"name": variable},
        } | fields
        return await self.call("NotifyEvent", generatedAt=self.now(), seqNo=0, eventData=[event])


def sample(value, measurand=None, unit=None, multiplier=None, **fields):
    measure = {name: part for name, part in (("unit", unit), ("multiplier", multiplier)) if part}
    labels = {"measurand": measurand, "unitOfMeasure": measure}
    return {"value": value, **{name: label for name, label in labels.items() if label}, **fields}


@asynccontextmanager
async def scripted_station(url, identity="CP1", *, version="2.0.1", boot=True, **options):
    options = {"subprotocols": [f"ocpp{version}"]} | options
    async with scripted(url, identity, boot=False, **options) as opened:
        station = ScriptedStation(opened.socket)
        if boot:
            await station.boot()
        yield station
