"""Putting a reported fault into words, from the most specific table that knows its code."""

import re
from collections.abc import Iterable, Mapping

from ocppctl.core.fault_codes import CHARGEX_CODES, OCPP_CODES, OTHER_ERROR, VAGUE, FaultCode
from ocppctl.core.statuses import NO_ERROR
from ocppctl.files.vendor_codes import VendorCode, code_key

_SEPARATOR = re.compile(r"[,;|\s]+")


class CodeBook:
    """The codes that apply to one charger."""

    def __init__(
        self, vendor: str | None, vendor_codes: Iterable[VendorCode], of_protocol: Mapping[str, FaultCode]
    ) -> None:
        self._known = {code_key(code): each for code, each in {**CHARGEX_CODES, **of_protocol}.items()}
        self._entered = {
            code_key(each.code): each
            for each in sorted(vendor_codes, key=lambda each: bool(each.vendor))
            if each.vendor.casefold() in (vendor or "").casefold()
        }

    def knows(self, vendor_code: str | None) -> bool:
        return bool(self._matches(vendor_code, OCPP_CODES[OTHER_ERROR]))

    def explain(self, error_code: str | None, vendor_code: str | None) -> FaultCode:
        component = code_key(re.split(r"[.\[]", error_code or "")[0])
        general = OCPP_CODES.get(error_code or NO_ERROR) or self._known.get(
            component, OCPP_CODES[OTHER_ERROR]
        )
        matches = self._matches(vendor_code, general)
        if len(matches) < 2:
            return matches[0] if matches else general
        sides = {each.side for each in matches}
        return FaultCode(
            "; ".join(each.meaning for each in matches),
            sides.pop() if len(sides) == 1 else "unknown",
            " ".join(dict.fromkeys(each.check for each in matches)),
        )

    def _matches(self, vendor_code: str | None, general: FaultCode) -> list[FaultCode]:
        """A charger may report several codes in one field."""
        if not vendor_code:
            return []
        if whole := self._find(vendor_code, general):
            return [whole]
        found = (self._find(part, general) for part in _SEPARATOR.split(vendor_code))
        return list(dict.fromkeys(filter(None, found)))

    def _find(self, code: str, general: FaultCode) -> FaultCode | None:
        key = code_key(code)
        if entered := self._entered.get(key):
            usual = self._known.get(key, general)
            check = "See the maker's manual." if usual in VAGUE else usual.check
            return FaultCode(entered.meaning, entered.side or usual.side, entered.check or check)
        return self._known.get(key)
