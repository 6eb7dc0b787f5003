"""What `verify-meter` does: gather the values and the key, and show the verdict."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from ocppctl.core import Json
from ocppctl.errors import Error, InputError
from ocppctl.files.encoding import decode
from ocppctl.files.errors import problem
from ocppctl.formatting import shell_words
from ocppctl.operations.params import DOCUMENT, contents
from ocppctl.signed_meter import extraction
from ocppctl.signed_meter.contents import RecordProblem
from ocppctl.signed_meter.key_settings import key_in, key_settings
from ocppctl.signed_meter.keys import MeterKey, read_key
from ocppctl.signed_meter.verification import SignatureVerdict, Verification, verify, verify_samples

from .command import Context
from .output import Output

if TYPE_CHECKING:
    from .verify_meter import VerifyMeterArgs

_HEADS = {
    SignatureVerdict.VERIFIED: ("Verified:", "good"),
    SignatureVerdict.FAILED: ("Not verified:", "bad"),
    SignatureVerdict.DIFFERENT: ("Different:", "bad"),
    SignatureVerdict.UNCHECKED: ("Not checked:", "warn"),
}
_COLUMNS = ("Record", "Signature", "Meter", "Time", "Type", "Value", "Unit")
_MOST_ROWS = 20

# Which charge it is, as `{charger, transactionId}`, and its verdict.
_Checked = tuple[Json, Verification]


def verify_meter(context: Context, args: "VerifyMeterArgs") -> int:
    if (args.charger is None) == (args.file is None):
        raise InputError(
            "Name either a charger or a file.", "Write `verify-meter CP1` or `verify-meter --file FILE`."
        )
    key = None if args.public_key is None else _given_key(args.public_key)
    checked = _check_file(*contents(args.file), key) if args.file else [_check_charger(context, args, key)]
    if args.json:
        context.out.document([which | result.to_json() for which, result in checked])
    else:
        for which, result in checked:
            _show(context.out, which, result)
    verdicts = {result.verdict for _, result in checked}
    if verdicts & {SignatureVerdict.FAILED, SignatureVerdict.DIFFERENT}:
        return 1
    return 2 if SignatureVerdict.UNCHECKED in verdicts else 0


def _given_key(typed: str) -> MeterKey:
    if not os.path.exists(os.path.expanduser(typed)):
        try:
            return read_key(typed, "given")
        except InputError as error:
            raise InputError(f"--public-key names no file. {error.message}", error.hint) from None
    data, name = contents(DOCUMENT.parse(typed))
    with suppress(InputError):
        data = decode(data, name).encode()
    try:
        return read_key(data, "given")
    except InputError as error:
        raise InputError(f"{name}: {error.message}", error.hint) from None


def _check_file(data: bytes, name: str, key: MeterKey | None) -> list[_Checked]:
    values = extraction.in_file(decode(data, name), name)
    if not values:
        hint = "A record begins with OCMF|, or is that as hex or base64. Other formats cannot be checked."
        raise problem(name, None, "the file has no signed meter values that ocppctl can find.", hint)
    return [
        ({"charger": None, "transactionId": group[0].transaction}, verify(group, key, "file"))
        for group in extraction.by_transaction(values)
    ]


def _check_charger(context: Context, args: "VerifyMeterArgs", key: MeterKey | None) -> _Checked:
    chargers = context.client.status(args.charger)
    if len(chargers) != 1:
        raise InputError(f"'{args.charger}' matches {len(chargers)} chargers.", "Name one charger.")
    charger = chargers[0]
    transaction, samples = _stored(context, charger["id"], args.transaction)
    check = partial(verify_samples, samples, transaction)
    result = check(key)
    if result.has("no-key"):
        result = _with_key_setting(context, charger, samples[0]["connector"], check, args.timeout)
    return {"charger": charger["id"], "transactionId": samples[0]["transactionId"]}, result


def _stored(context: Context, identity: str, wanted: str | None) -> tuple[Json | None, list[Json]]:
    """The transaction to check and its signed samples. With no transaction, the latest signed sample."""
    transactions = context.client.call("transactions", charger=identity)
    name = shell_words(identity)
    if wanted is not None and not any(str(each["id"]) == wanted for each in transactions):
        raise InputError(
            f"{identity} has no transaction {wanted}.", f"`ocppctl transactions {name}` lists them."
        )
    signed: dict[str | None, list[Json]] = {}
    for sample in context.client.stream("samples", charger=identity, transaction=wanted):
        if extraction.in_sample(sample["value"]):
            owner = sample["transactionId"]
            signed.setdefault(None if owner is None else str(owner), []).append(sample)
    found = [each for each in transactions if each["id"] is not None and str(each["id"]) in signed]
    if not found and signed:
        return None, next(reversed(signed.values()))[-1:]
    if not found:
        what = identity if wanted is None else f"Transaction {wanted} of {identity}"
        raise InputError(
            f"{what} has no signed meter values.",
            "A charger with a signing meter usually sends them at the end of a charge. "
            f"`ocppctl get-configuration {name}` may show a setting that turns them on.",
            code="NoSignedValues",
        )
    chosen = found[-1]
    if wanted is None and chosen is not transactions[-1]:
        context.out.say(f"The latest transaction, {transactions[-1]['id']}, has no signed values.")
    samples = signed[str(chosen["id"])]
    # Two backends may have given the same id, and a sample names its transaction only by that.
    if earlier := [each["stoppedAt"] or "" for each in found[:-1] if each["id"] == chosen["id"]]:
        samples = [
            each for each in samples if each["time"] >= (chosen["startedAt"] or max(earlier))
        ] or samples
    return chosen, samples


def _with_key_setting(
    context: Context,
    charger: Json,
    connector: int | None,
    check: Callable[[MeterKey | None], Verification],
    timeout_s: float,
) -> Verification:
    """A stored key that fails is read again, as the meter may have been replaced since."""
    connectors = sum(each["id"] > 0 for each in charger["connectors"])
    names = key_settings(charger["protocol"], connector, connectors)
    stored = None
    with suppress(InputError):
        stored = key_in(context.client.call("remembered", charger=charger["id"])["settings"], names, "stored")
    result = check(stored)
    if stored and not (result.has("signature") and charger["online"]):
        return result
    if not names:
        cause = "The charger did not say which connector the values belong to."
    else:
        try:
            context.out.say(f"Reading {names[0]} from {charger['id']}.")
            read = context.client.run("get-configuration", charger["id"], key=names, timeout=timeout_s)[0]
            if key := key_in(read.get("configuration", ()), names, "charger"):
                return check(key)
            cause = (read.get("error") or {}).get("message") or f"The charger has no value in {names[0]}."
        except Error as error:
            cause = error.message
    result.problems.append(RecordProblem("key-not-read", "warning", f"The key could not be read. {cause}"))
    return result


def _show(out: Output, which: Json, result: Verification) -> None:
    transaction = None if which["transactionId"] is None else f"transaction {which['transactionId']}"
    title = ", ".join(filter(None, (which["charger"], transaction)))
    out.prose(*([(f"{title}:", "strong")] if title else []), _HEADS[result.verdict], result.summary)
    rows = [
        [
            record["page"],
            record["signature"],
            record["meterSerial"],
            *map(reading.get, ("time", "type", "value", "unit")),
        ]
        for record in result.records
        for reading in record["readings"]
    ]
    if rows and out.terminal:
        out.table(
            _COLUMNS, rows if len(rows) <= _MOST_ROWS else [*rows[: _MOST_ROWS - 2], ["..."] * 7, rows[-1]]
        )
    for each in result.problems:
        out.prose((f"  {each.severity}", "bad" if each.severity == "error" else "warn"), each.message)
    for note in result.key_notes():
        out.prose(" ", note)
    for key in result.keys:
        described = key.to_json()
        out.line(f"  Key ({described['curve']}):", described["hex"])
    if result.has("no-key"):
        out.hint("Give the key from the meter's label with --public-key.")
