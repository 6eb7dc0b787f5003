"""Answering a token, in Authorize and in TransactionEvent."""

from typing import NamedTuple

from ocppctl import limits
from ocppctl.core import Json
from ocppctl.core.events import AuthorizeEvent
from ocppctl.core.statuses import TagStatus
from ocppctl.formatting import clip
from ocppctl.protocols import OCPP201
from ocppctl.protocols.ocpp2 import rules
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.security.masking import MASK

MOST_CHARS_201 = 36


class Token(NamedTuple):
    text: str
    type: str | None

    @classmethod
    def of(cls, call: CallContext) -> "Token":
        token = call.payload.get("idToken", {})
        return cls(token.get("idToken", ""), clip(token.get("type", ""), 40) or None)

    @property
    def shown(self) -> str | None:
        """What may be stored. A PIN is a secret."""
        is_pin = (self.type or "").casefold() == "keycode"
        return MASK if is_pin else clip(self.text, limits.KEPT_TEXT_CHARS) or None


def token_info(call: CallContext, token: Token, starting_on: int | None = None) -> Json:
    if call.backend_response is not None:
        return dict(call.backend_response.get("idTokenInfo", {}))
    if token.type == "NoAuthorization":
        return {"status": TagStatus.ACCEPTED}
    status, expires_at, group = call.fleet.authorizer.decide(
        call.charger, token.text, starting_on=starting_on
    )
    info: Json = {"status": status}
    if expires_at is not None:
        info["cacheExpiryDateTime"] = call.time(expires_at)
    if group and (call.charger.protocol != OCPP201 or len(group) <= MOST_CHARS_201):
        info["groupIdToken"] = {"idToken": group, "type": "Central"}
    return info


def authorize(call: CallContext) -> Json:
    token = Token.of(call)
    answer: Json = {"idTokenInfo": token_info(call, token)}
    if call.backend_response is None and call.payload.keys() & {"certificate", "iso15118CertificateHashData"}:
        message = "The charger asked to check a contract certificate, and the console cannot check one."
        call.fleet.findings.note(
            call.charger.id, rules.SERVICE_UNAVAILABLE, message, subject="Authorize", side="console"
        )
        answer = {"idTokenInfo": {"status": "Unknown"}, "certificateStatus": "NoCertificateAvailable"}
    status = TagStatus.of(answer["idTokenInfo"].get("status"))
    call.fleet.emit(AuthorizeEvent(charger=call.charger.id, id_tag=token.shown, status=status))
    call.fleet.refusals.tag(call.charger, token.shown, status, call.decider)
    return answer
