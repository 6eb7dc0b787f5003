"""The sampled values of OCPP 2.x: numbers with a multiplier, and signed data beside them."""

import json
from collections.abc import Sequence

from ocppctl.core import Json
from ocppctl.core.reading import SampleLayout, SampleValue
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.samples import Label, by_moment, convert

_NO_UNIT: Json = {}


def read(call: CallContext, sampled: Sequence[Json]) -> tuple[SampleLayout, list[SampleValue]]:
    """A signed value becomes a sample of its own, which holds the whole `signedMeterValue` as JSON."""
    labels: list[Label] = [
        (
            s.get("measurand"),
            (unit := s.get("unitOfMeasure", _NO_UNIT)).get("unit"),
            s.get("phase"),
            s.get("location"),
            s.get("context"),
            None,
            unit.get("multiplier"),
        )
        for s in sampled
    ]
    if signed := [place for place, sample in enumerate(sampled) if "signedMeterValue" in sample]:
        labels += [(*labels[place][:5], "SignedData", None) for place in signed]
        sampled = [*sampled, *({"value": json.dumps(sampled[at]["signedMeterValue"])} for at in signed)]
    layout, values, problems = convert(tuple(labels), sampled, valid=call.valid)
    for problem in problems:
        call.note(problem.rule, problem.message, problem.subject)
    return layout, values


def register_wh(call: CallContext, sampled: Sequence[Json], context: str | None = None) -> float | None:
    """The energy register among the samples of this context, or among all."""
    chosen = [sample for sample in sampled if context in (None, sample.get("context"))]
    if not chosen:
        return None
    layout, values = read(call, chosen)
    found: float | None = layout.baseline(values) if layout.baseline else layout.read(values).register_wh
    return found


def meter_values(call: CallContext) -> Json:
    """The message names no transaction, so its time decides which one the samples belong to."""
    fleet, charger, connector = call.fleet, call.charger, call.connector("evseId")
    for text, sampled in by_moment(call.payload.get("meterValue", []), valid=call.valid):
        layout, values = read(call, sampled)
        moment = call.conformance.moment(text, call.now, sampled[0].get("context"))
        owner = fleet.matcher.for_samples(charger, connector, None, moment) if connector else None
        fleet.meters.record(charger, connector, owner, moment, layout, values, call.repaired, named=False)
    return {}
