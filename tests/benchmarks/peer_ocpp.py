"""A central system on the PyPI `ocpp` package that validates, as it does by default, and stores nothing."""

import asyncio
from contextlib import suppress

from ocpp import v201
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call_result
from websockets import ConnectionClosed
from websockets.asyncio.server import serve


class Central(ChargePoint):
    @on("BootNotification")
    def boot(self, **request):
        return call_result.BootNotification("2027-01-13T10:00:00Z", 60, "Accepted")

    @on("StatusNotification")
    def status(self, **request):
        return call_result.StatusNotification()

    @on("StartTransaction")
    def start_transaction(self, **request):
        return call_result.StartTransaction(1, {"status": "Accepted"})

    @on("MeterValues")
    def meter_values(self, **request):
        return call_result.MeterValues()


class Csms(v201.ChargePoint):
    @on("BootNotification")
    def boot(self, **request):
        return v201.call_result.BootNotification("2027-01-13T10:00:00Z", 60, "Accepted")

    @on("StatusNotification")
    def status(self, **request):
        return v201.call_result.StatusNotification()

    @on("TransactionEvent")
    def transaction_event(self, **request):
        return v201.call_result.TransactionEvent()


async def attend(connection):
    kind = Central if connection.subprotocol == "ocpp1.6" else Csms
    with suppress(ConnectionClosed):
        await kind(connection.request.path, connection).start()


async def main():
    async with serve(attend, "127.0.0.1", 0, subprotocols=["ocpp1.6", "ocpp2.0.1"], backlog=1024) as server:
        print(server.sockets[0].getsockname()[1], flush=True)
        await asyncio.sleep(1800)


if __name__ == "__main__":
    asyncio.run(main())
