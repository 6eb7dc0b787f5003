"""What the records of one charge say: their energy, and what speaks against billing it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple

from ocppctl.files.errors import quoted
from ocppctl.signed_meter.ocmf import OcmfRecord, SignedReading

_STATES = {
    "N": "not present",
    "T": "timeout",
    "D": "disconnected",
    "R": "no longer found",
    "M": "manipulation detected",
    "X": "exchanged",
    "I": "incompatible",
    "O": "value out of range",
    "S": "substitute value",
    "E": "other error",
    "F": "read error",
}


class RecordProblem(NamedTuple):
    """An error fails the verification, and a warning does not."""

    code: str
    severity: Literal["error", "warning"]
    message: str


class SignedEnergy(NamedTuple):
    register: str
    wh: float
    resolution_wh: float
    cable_loss_wh: float


def energies(records: Sequence[OcmfRecord]) -> list[SignedEnergy]:
    """The energy of each import register that has one begin and one end."""
    registers: dict[str, list[SignedReading]] = {}
    for reading in _readings(records):
        if reading.value is not None and reading.wh_per_unit and not reading.is_export:
            registers.setdefault(reading.register, []).append(reading)
    found = []
    for register, readings in registers.items():
        begins = {_wh(each, each.value): each for each in readings if each.is_begin}
        ends = {_wh(each, each.value): each for each in readings if each.is_end}
        if len(begins) == len(ends) == 1:
            (begin_wh, begin), (end_wh, end) = begins.popitem(), ends.popitem()
            resolution = min(map(_resolution_wh, (begin, end)))
            found.append(
                SignedEnergy(register, float(end_wh - begin_wh), resolution, float(_wh(end, end.cable_loss)))
            )
    return found


def problems(records: Sequence[OcmfRecord]) -> Iterator[RecordProblem]:
    serials = sorted({record.serial for record in records if record.serial})
    if len(serials) > 1:
        message = f"The records come from different meters: {', '.join(map(quoted, serials))}."
        yield RecordProblem("other-meter", "error", message)
    else:
        yield from _pagination(records)
    for reading in _readings(records):
        yield from _of_reading(reading)


def why_no_energy(records: Sequence[OcmfRecord]) -> Iterator[RecordProblem]:
    readings = _readings(records)
    begins, ends = [each for each in readings if each.is_begin], [each for each in readings if each.is_end]
    for name, found in (("begin", begins), ("end", ends)):
        if not found:
            yield RecordProblem(f"no-{name}", "warning", f"No signed reading marks the {name} of the charge.")
    if units := sorted({each.unit for each in begins + ends if not each.wh_per_unit}):
        message = f"A signed reading has the unit {quoted(units[0])}, which is neither Wh nor kWh."
        yield RecordProblem("unit", "warning", message)
    elif begins and ends:
        message = "No import register has exactly one begin and one end, so the signed energy is unknown."
        yield RecordProblem("no-energy", "warning", message)


def _readings(records: Sequence[OcmfRecord]) -> list[SignedReading]:
    return [reading for record in records for reading in record.readings()]


def _wh(reading: SignedReading, amount: Decimal | None) -> Decimal:
    return (amount or Decimal(0)) * (reading.wh_per_unit or 0)


def _resolution_wh(reading: SignedReading) -> float:
    exponent = 0 if reading.value is None else int(reading.value.as_tuple().exponent)
    return float(_wh(reading, Decimal(10) ** min(exponent, 0)))


def _pagination(records: Sequence[OcmfRecord]) -> Iterator[RecordProblem]:
    # A record that was signed twice is still one record.
    pages = sorted(page for page, _ in {(each.page, each.signed_text) for each in records} if page)
    for (context, before), (next_context, after) in pairwise(pages):
        if context == next_context == "T" and after == before:
            yield RecordProblem(
                "page-repeated", "warning", f"Two different records have the number T{after}."
            )
        elif context == next_context == "T" and after > before + 1:
            message = (
                f"The records between T{before} and T{after} are missing. "
                "They may be readings that were not sent, or those of another connector."
            )
            yield RecordProblem("page-gap", "warning", message)


def _of_reading(reading: SignedReading) -> Iterator[RecordProblem]:
    if reading.state not in ("G", ""):
        meaning = _STATES.get(reading.state, "not defined by OCMF")
        yield RecordProblem(
            "meter-state", "error", f"The meter signed the state {quoted(reading.state)} ({meaning})."
        )
    if "E" in reading.error_flags:
        yield RecordProblem(
            "error-flag", "error", "The meter marks its energy as not usable for billing (flag E)."
        )
    if "t" in reading.error_flags:
        yield RecordProblem(
            "time-flag", "warning", "The meter marks its time as not usable for billing (flag t)."
        )
    if others := reading.error_flags.replace("E", "").replace("t", ""):
        yield RecordProblem(
            "unknown-flag", "warning", f"The meter set the unknown error flag {quoted(others)}."
        )
    if reading.kind == "X":
        # The flags say whether the error spoils the time, the energy or both.
        severity: Literal["error", "warning"] = "warning" if reading.error_flags == "t" else "error"
        yield RecordProblem(
            "exception", severity, "The meter signed an error during the charge (reading type X)."
        )
    if reading.kind in ("A", "P"):
        cause = "an error" if reading.kind == "A" else "a power failure"
        yield RecordProblem("aborted", "warning", f"The meter signed that {cause} ended the charge.")
