"""A K Charger's identity: the six bytes in its frames, written as 12 upper-case hex digits."""

import re

_IMEI = r"[0-9]{14,15}"
_MAC = r"[0-9A-F]{12}|[0-9A-F]{2}(?:[:\-. ][0-9A-F]{2}){5}|[0-9A-F]{4}(?:[.\-][0-9A-F]{4}){2}"


def normalise(text: str) -> str | None:
    """The identity meant by 12 hex digits, a MAC address or an IMEI; None for anything else."""
    typed = text.strip().upper()
    if not text.strip().isascii():
        return None
    if re.fullmatch(_MAC, typed):
        return re.sub(r"[^0-9A-F]", "", typed)
    # Labels group an IMEI's digits. The 15th is a check digit, which the charger leaves out.
    digits = re.sub(r"(?<=[0-9])[ \-/](?=[0-9])", "", typed)
    return f"{int(digits[:14]):012X}" if re.fullmatch(_IMEI, digits) else None
