"""The `data` of a vendor's message for people. In OCPP 1.6 it is text, which often holds JSON."""

import json

_MOST_LAYERS = 4


def decoded(data: object) -> object:
    """The object or array that a string holds as JSON, or else `data` itself."""
    inner = data
    for _ in range(_MOST_LAYERS):
        if not isinstance(inner, str) or inner.lstrip()[:1] not in ("{", "[", '"'):
            break
        try:
            inner = json.loads(inner)
        except (ValueError, RecursionError):
            break
    return inner if isinstance(inner, dict | list) else data


def data_text(data: object) -> str:
    shown = decoded(data)
    return shown if isinstance(shown, str) else json.dumps(shown, ensure_ascii=False)


def with_decoded_data(payload: object) -> object:
    if isinstance(payload, dict) and "data" in payload:
        return payload | {"data": decoded(payload["data"])}
    return payload


def frame_with_decoded_data(raw: str) -> str:
    """A frame whose `data` is not JSON in a string stays exactly as it came."""
    try:
        *head, payload = parts = json.loads(raw)
        shown = [*head, with_decoded_data(payload)]
        return json.dumps(shown, ensure_ascii=False) if isinstance(parts, list) and shown != parts else raw
    except (ValueError, TypeError, RecursionError):
        return raw
