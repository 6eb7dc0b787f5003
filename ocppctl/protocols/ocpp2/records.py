"""Transaction status and customer information in OCPP 2.x (E14, N09, N10)."""

from collections.abc import Iterator

from ocppctl.core import Json, TransactionId
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.records import Customer, CustomerReport, Records, TransactionState
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocpp2.charging import id_token
from ocppctl.protocols.ocpp2.pages import Pages

_CUSTOMER_HINTS = {
    "Rejected": "The station cannot process the request now. Try again later.",
    "Invalid": "The station cannot look up a customer in this way. Try --tag, with the tag's --type.",
}


class Ocpp2Records(Records):
    def transaction_status(self, transaction_id: TransactionId | None) -> Request:
        payload = {"transactionId": None if transaction_id is None else str(transaction_id)}
        return Request("GetTransactionStatus", payload)

    def transaction_state_in(self, reply: Reply) -> TransactionState:
        return TransactionState(reply.payload.get("ongoingIndicator"), reply.payload.get("messagesInQueue"))

    async def customer_information(self, customer: Customer, *, report: bool, clear: bool) -> CustomerReport:
        request_id = self.job.new_id("report")
        payload = {
            "requestId": request_id,
            "report": report,
            "clear": clear,
            "idToken": customer.tag and id_token(self.job, customer.tag),
            "customerIdentifier": customer.identifier,
            "customerCertificate": customer.certificate and customer.certificate.to_json(),
        }
        with Pages(self.job, "NotifyCustomerInformation", request_id) as pages:
            await self.job.send(Request("CustomerInformation", payload, _CUSTOMER_HINTS))
            if not report:
                return CustomerReport("")
            collected = await pages.collect()
        return CustomerReport("".join(page.get("data", "") for page in collected.pages), collected.gap)


def _customer_faults(request: Json) -> Iterator[str]:
    if len(request.keys() & {"idToken", "customerIdentifier", "customerCertificate"}) != 1:
        yield "Give exactly one of idToken, customerIdentifier and customerCertificate (N09.FR.09)."


AREA = Area(capabilities=(Ocpp2Records,), request_faults={"CustomerInformation": _customer_faults})
