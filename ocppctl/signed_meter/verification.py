"""The verdict on the signed values of one charge."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.errors import InputError
from ocppctl.security.masking import MASK
from ocppctl.signed_meter import contents
from ocppctl.signed_meter.contents import RecordProblem, SignedEnergy
from ocppctl.signed_meter.extraction import SignedValue, in_sample
from ocppctl.signed_meter.keys import KeySource, MeterKey, read_key
from ocppctl.signed_meter.ocmf import OcmfRecord

# A charger reads the meter for OCPP at another instant than for the signature, and rounds the value.
_ALLOWED_WH = 10


class SignatureVerdict(StrEnum):
    VERIFIED = "verified"
    FAILED = "failed"
    DIFFERENT = "different"
    UNCHECKED = "unchecked"


@dataclass
class Verification:
    verdict: SignatureVerdict = SignatureVerdict.UNCHECKED
    summary: str = "There are no signed values."
    signed_wh: float | None = None
    transaction_wh: float | None = None
    records: list[Json] = field(default_factory=list)
    keys: list[MeterKey] = field(default_factory=list)
    problems: list[RecordProblem] = field(default_factory=list)

    def has(self, code: str) -> bool:
        return any(problem.code == code for problem in self.problems)

    def key_notes(self) -> list[str]:
        notes = list(dict.fromkeys(key.origin() for key in self.keys))
        if any(key.source != "given" for key in self.keys):
            notes.append(
                "Such a key proves only that the values and the key fit together. "
                "Compare the key with the one on the meter's label."
            )
        return notes

    def to_json(self) -> Json:
        return {
            "verdict": self.verdict,
            "summary": self.summary,
            "signedWh": self.signed_wh,
            "transactionWh": self.transaction_wh,
            "keys": [key.to_json() for key in self.keys],
            "records": self.records,
            "problems": [problem._asdict() for problem in self.problems],
        }


def verify_samples(
    samples: Iterable[Json], transaction: Json | None, key: MeterKey | None = None
) -> Verification:
    """The verdict on one transaction. Both are as `meter-values --json` and `transactions --json` give them.

    `records` is empty if the charger signed nothing. If the result has the problem `no-key`, read the
    setting that `key_settings` names, and call this again with its key.
    """
    values = [
        value for each in samples for value in in_sample(each["value"], repaired=bool(each.get("repaired")))
    ]
    return verify(values, key, "value", transaction)


def verify(
    values: Sequence[SignedValue], key: MeterKey | None, beside: KeySource, transaction: Json | None = None
) -> Verification:
    """A given `key` outranks one beside the values, which outranks a setting. `beside` names that source."""
    result = Verification()
    # A charger may send its key only once for each transaction, and a record more than once.
    shared_key = next((value.key for value in values if value.key), None)
    keyed = [value._replace(key=value.key or shared_key) for value in values]
    distinct = {(each.record.text, each.key) if each.record else n: each for n, each in enumerate(keyed)}
    valid = []
    for value in distinct.values():
        problem = _check_signature(value, key, beside, result)
        result.records.append(_describe(value.record, problem))
        if problem:
            result.problems.append(problem)
        elif value.record:
            valid.append(value.record)
    result.problems += contents.problems(valid)
    if values:
        _conclude(result, valid, transaction)
    result.problems = list(dict.fromkeys(result.problems))
    return result


def _check_signature(
    value: SignedValue, key: MeterKey | None, beside: KeySource, result: Verification
) -> RecordProblem | None:
    record = value.record
    name = f"The record {record.page_text}" if record and record.page else "A signed value"

    def unchecked(cause: str | None, code: str = "cannot-check") -> RecordProblem:
        return RecordProblem(code, "warning", f"{name} cannot be checked: {cause}.")

    if record is None or record.obstacle():
        return unchecked(record.obstacle() if record else value.obstacle)
    if value.key and not (key and key.source == "given"):
        try:
            key = read_key(value.key, beside)
        except InputError:
            if key is None:
                return unchecked("the public key beside it cannot be read", "no-key")
    if key is None:
        return unchecked("the meter's public key is not known", "no-key")
    signer = next(filter(record.is_signed_by, key.candidates), None)
    used = key._replace(candidates=(signer,)) if signer else key
    if used.to_json() not in [each.to_json() for each in result.keys]:
        result.keys.append(used)
    if signer:
        return None
    if value.repaired:
        return unchecked("the charger's frame was broken JSON, and its repair may have changed the record")
    if MASK in record.text:
        return unchecked("a part of the record was masked in the log")
    curves = [each.curve.name for each in key.candidates]
    if record.curve and record.curve.name not in curves:
        cause = f"The record names the curve {record.curve.name}, and the key is on {curves[0]}."
    else:
        cause = "Either the key belongs to another meter, or the record was changed after it was signed."
    return RecordProblem("signature", "error", f"{name} does not match the public key. {cause}")


def _describe(record: OcmfRecord | None, problem: RecordProblem | None) -> Json:
    return {
        "signature": "valid" if not problem else "invalid" if problem.severity == "error" else "unchecked",
        "page": record and record.page_text,
        "meterSerial": (record and record.serial) or None,
        "algorithm": record and record.algorithm,
        "readings": [
            {
                "time": each.time,
                "type": each.kind,
                "value": None if each.value is None else str(each.value),
                "unit": each.unit,
                "register": each.register,
                "errorFlags": each.error_flags,
                "state": each.state,
            }
            for each in (record.readings() if record else ())
        ],
    }


def _conclude(result: Verification, valid: list[OcmfRecord], transaction: Json | None) -> None:
    has_stopped = transaction is not None and transaction["stoppedAt"] is not None
    wanted_wh = result.transaction_wh = transaction["energyWh"] if transaction and has_stopped else None
    # Only a valid signature makes a reading worth believing, and only one meter's readings give an energy.
    found = [] if result.has("other-meter") else contents.energies(valid)
    signed = min(found, key=lambda each: _excess_wh(each, wanted_wh), default=None)
    result.signed_wh = signed.wh if signed else None
    lacking = len(result.records) - len(valid)
    if signed and signed.wh < 0:
        result.problems.append(
            RecordProblem("negative", "error", "The signed end is lower than the signed begin.")
        )
    if not (signed or lacking or result.has("other-meter")):
        result.problems += contents.why_no_energy(valid)
    are_valid = "The signature is valid" if len(valid) == 1 else f"The {len(valid)} signatures are valid"
    share = f"{lacking} of {count(len(result.records), 'signed value')}"
    if result.has("signature"):
        outcome = (
            SignatureVerdict.FAILED,
            "A signature does not match the public key. This alone does not prove forgery.",
        )
    elif any(problem.severity == "error" for problem in result.problems):
        outcome = SignatureVerdict.FAILED, "The signed readings are not usable for billing."
    elif signed and wanted_wh is not None and _excess_wh(signed, wanted_wh) > 0:
        figures = f"The meter signed {_wh(signed.wh)}, but the transaction has {_wh(wanted_wh)}."
        outcome = SignatureVerdict.DIFFERENT, figures
    elif lacking:
        outcome = SignatureVerdict.UNCHECKED, f"{share} could not be checked."
    elif has_stopped and (signed is None or wanted_wh is None):
        whose = "signed energy" if signed is None else "transaction's energy"
        outcome = (
            SignatureVerdict.UNCHECKED,
            f"{are_valid}, but the {whose} is unknown, so nothing was compared.",
        )
    elif signed is None:
        outcome = (
            SignatureVerdict.VERIFIED,
            f"{are_valid}. The records do not give the energy of a whole charge.",
        )
    else:
        compared = "" if wanted_wh is None else f", and the transaction has {_wh(wanted_wh)}"
        outcome = SignatureVerdict.VERIFIED, f"{are_valid}. The meter signed {_wh(signed.wh)}{compared}."
    result.verdict, result.summary = outcome


def _excess_wh(signed: SignedEnergy, wanted_wh: float | None) -> float:
    """By how much the two differ more than they may. OCPP's figure may include the loss in the cable."""
    if wanted_wh is None:
        return 0
    difference = min(abs(signed.wh + loss - wanted_wh) for loss in (0, signed.cable_loss_wh))
    return difference - signed.resolution_wh - _ALLOWED_WH


def _wh(amount: float) -> str:
    return f"{amount:,.3f}".rstrip("0").rstrip(".") + " Wh"
