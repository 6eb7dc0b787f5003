"""Events and frames as lines. Import it late, because one-shot commands must start without msgspec."""

from ocppctl.core.events import USUAL_EVENTS, Event, FrameEvent, HeartbeatEvent, MeterEvent
from ocppctl.display.events import describe
from ocppctl.display.text import local_time, safe
from ocppctl.display.vendor_data import frame_with_decoded_data
from ocppctl.protocols import table
from ocppctl.timestamps import iso

from .output import Output

NOTABLE_KINDS = tuple(kind.tag() for kind in USUAL_EVENTS if kind not in (MeterEvent, HeartbeatEvent))


def show_event(out: Output, event: Event) -> None:
    words, charger = describe(event), event.charger or None
    if out.terminal:
        moment = local_time(event.time, "%H:%M:%S")
        out.prose((moment, "dim"), (charger, "strong"), (f"{event.tag():<12}", "dim"), words)
    else:
        out.table((), [[iso(event.time), charger, event.tag(), words]])


def show_frame(out: Output, frame: FrameEvent) -> None:
    text, stamp = safe(table.frame_text(frame.protocol, frame.raw)), iso(frame.time)
    if not out.terminal:
        out.table((), [[stamp, frame.charger or None, frame.direction, frame.action, text]])
        return
    if frame.action == "DataTransfer":
        text = safe(frame_with_decoded_data(frame.raw))
    else:
        from ocppctl.protocols.ocppj.summary import meter_summary

        text = safe(meter_summary(frame.action, frame.raw) or text)
    arrow = ("→ in ", "good") if frame.direction == "in" else ("← out", "warn")
    latency = [] if frame.latency_ms is None else [(f"{frame.latency_ms:g} ms", "dim")]
    style = "bad" if frame.kind in ("error", "k-malformed", None) else None
    moment = local_time(stamp, "%m-%d %H:%M:%S") + stamp[-5:-1]
    # The summary of a binary frame begins with its action.
    action = [] if table.is_binary(frame.protocol) else [(frame.action, "strong")]
    out.line((moment, "dim"), (frame.charger or None, "strong"), arrow, *action, (text, style), *latency)
