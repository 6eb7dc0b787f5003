"""Hex and base64, as chargers and labels write them."""

import base64
import re
from contextlib import suppress


def binary_forms(text: str) -> list[bytes]:
    """What `text` stands for as hex and as base64. Some texts are valid as both."""
    packed, forms = "".join(text.split()), []
    with suppress(ValueError):
        forms.append(bytes.fromhex(re.sub(r"^0[xX]|[:-]", "", packed)))
    with suppress(ValueError):
        bare = packed.rstrip("=")
        forms.append(base64.b64decode(bare + "=" * (-len(bare) % 4), b"-_", validate=True))
    return [form for form in forms if form]


def as_text(data: bytes) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")
