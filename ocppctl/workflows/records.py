"""Reading what a charger has stored about transactions and customers."""

from ocppctl.errors import NoAnswerError
from ocppctl.operations.params import Document, contents
from ocppctl.operations.records import (
    CUSTOMER_INFORMATION,
    GET_TRANSACTION_STATUS,
    CustomerArgs,
    TransactionStatusArgs,
)
from ocppctl.protocols.capabilities.certificates import CertificateId
from ocppctl.protocols.capabilities.charging import Tag
from ocppctl.protocols.capabilities.records import Customer, Records
from ocppctl.workflows.charging import chosen_transaction
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_ONGOING = {
    True: "is running",
    False: "has ended or is unknown to the charger",
    None: "has no reported state",
}
_QUEUE = {
    True: "messages wait to be delivered",
    False: "no messages wait to be delivered",
    None: "the charger did not say whether messages wait",
}


@workflow(GET_TRANSACTION_STATUS)
async def get_transaction_status(job: Job[TransactionStatusArgs]) -> None:
    records, transaction_id = job.capability(Records), job.args.transaction_id
    if transaction_id is not None or job.args.connector:
        transaction_id = await chosen_transaction(job, transaction_id, job.args.connector)
    state = records.transaction_state_in(await job.send(records.transaction_status(transaction_id)))
    queue = _QUEUE[state.has_queued_messages]
    if transaction_id is None:
        job.result.summary = queue.capitalize()
        return
    job.result.summary = f"Transaction {transaction_id} {_ONGOING[state.is_ongoing]}; {queue}"
    is_open_here = any(each.id == transaction_id for each in job.running.values())
    if is_open_here and state.is_ongoing is False and state.has_queued_messages is False:
        job.note("The console still shows this transaction as running, so the message of its end was lost.")


@workflow(CUSTOMER_INFORMATION)
async def customer_information(job: Job[CustomerArgs]) -> None:
    args, result = job.args, job.result
    customer = Customer(
        tag=Tag(args.tag, args.type) if args.tag else None,
        identifier=args.identifier,
        certificate=_hashes(args.certificate) if args.certificate else None,
    )
    text, gap = await job.capability(Records).customer_information(
        customer, report=not args.no_report, clear=args.clear
    )
    if args.clear:
        job.note("The charger keeps the customer in its local list. `send-local-list --remove` changes that.")
    if args.no_report:
        return
    result.extra["data"] = text
    if text:
        await job.work_on(text, lambda: result.table(["Customer information"], zip(text.splitlines())))
    if gap:
        raise NoAnswerError(gap, None if args.clear else "Run the command again.", code="Incomplete")
    if not text:
        result.summary += "; the report is empty"


def _hashes(file: Document) -> CertificateId:
    from ocppctl.security.certificates_reading import hash_data, load_certificates

    certificate, *issuers = load_certificates(*contents(file))
    return CertificateId.from_json(hash_data(certificate, issuers[0] if issuers else None))
