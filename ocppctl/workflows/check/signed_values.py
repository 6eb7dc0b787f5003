"""The test of the meter's signatures on the test charge."""

from contextlib import suppress
from functools import partial

from ocppctl import timestamps
from ocppctl.errors import ChargerError, InputError, NoAnswerError
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.signed_meter.key_settings import key_in, key_settings
from ocppctl.signed_meter.verification import SignatureVerdict, verify_samples
from ocppctl.store import readings
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotSupported, Skipped

_EARLY_S = 60


async def signed_values(context: CheckContext) -> str:
    job, transaction = context.job, context.transaction
    if transaction is None:
        raise Skipped("There was no test charge.")
    pages = readings.in_order(job.console.journal.committed(), [job.identity], None, transaction.id)
    stored = [sample for page in pages for reading in page for sample in reading.samples()]
    # Another backend may once have given the same id.
    since = timestamps.iso((transaction.started_at or 0) - _EARLY_S)
    verify = partial(
        verify_samples, [each for each in stored if each["time"] >= since], transaction.to_json()
    )
    if not (found := verify()).records:
        raise NotSupported("The charger signed no reading of the test charge.")
    context.add_evidence(context.received(Trigger.TRANSACTION, 2))
    if found.has("no-key"):
        names = key_settings(
            job.protocol, transaction.connector, len(context.charger.connectors.keys() - {0})
        )
        with suppress(ChargerError, NoAnswerError, InputError):
            key = key_in(context.settings.entries, names, "charger")
            if key is None and names:
                key = key_in((await job.capability(Configuration).read(names)).entries, names, "charger")
            found = verify(key)
    problems = [each.message for each in found.problems]
    if found.verdict is SignatureVerdict.UNCHECKED:
        advice = "`ocppctl verify-meter` takes the key from the meter's label." * found.has("no-key")
        raise Skipped(" ".join([found.summary, *problems[:1], advice]).strip())
    if found.verdict is not SignatureVerdict.VERIFIED:
        raise Failed(" ".join([found.summary, *problems[:3]]))
    for problem in problems:
        context.warn(problem)
    return " ".join([found.summary, *found.key_notes()])


TESTS: dict[str, Test] = {"signed-values": signed_values}
