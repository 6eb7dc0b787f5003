"""Certificates in OCPP 2.x (use cases A02, A03 and M03 to M05)."""

from collections.abc import Iterable, Mapping

from ocppctl.core import Json
from ocppctl.protocols import OCPP21
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.certificates import (
    CertificateId,
    CertificateRequest,
    CertificateType,
    InstalledCertificate,
)
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.certificates import LIST_HINTS, SIGNED_HINTS, OcppCertificates

_TYPE_NAMES = {kind: kind.value for kind in CertificateType} | {
    CertificateType.CENTRAL: "CSMSRootCertificate"
}
_TYPES = {name: kind for kind, name in _TYPE_NAMES.items()}
_STATION, _V2G = "ChargingStationCertificate", "V2GCertificate"
# The fields of the last signing request that its answer repeats.
_ECHOED = "csrFields"


class Ocpp2Certificates(OcppCertificates):
    organization_setting = "SecurityCtrlr.OrganizationName"
    install_settings = (
        "If SecurityCtrlr.AdditionalRootCertificateCheck is true, "
        "the charger accepts only a new central root that its old one has signed (M05.FR.11)."
    )

    def type_names(self) -> Mapping[CertificateType, str]:
        if self.job.charger.protocol == OCPP21:
            return _TYPE_NAMES
        return {kind: name for kind, name in _TYPE_NAMES.items() if kind is not CertificateType.OEM}

    def get_installed(self, kind: CertificateType | None) -> Request:
        payload = {"certificateType": [self.type_name(kind)]} if kind else {}
        return Request("GetInstalledCertificateIds", payload, LIST_HINTS)

    def _listed_in(self, reply: Reply) -> Iterable[InstalledCertificate]:
        return (
            InstalledCertificate(CertificateId.from_json(hashes), _TYPES.get(chain.get("certificateType")))
            for chain in reply.payload.get("certificateHashDataChain", ())
            for hashes in (chain.get("certificateHashData"), *chain.get("childCertificateHashData", ()))
            if hashes
        )

    async def read_installed(self) -> list[InstalledCertificate]:
        return await self.installed_in(await self.job.call(self.get_installed(None)))

    def last_request(self) -> CertificateRequest | None:
        request = super().last_request()
        return request and request._replace(is_v2g=_is_v2g(self._echoed()))

    def send_signed(self, chain: str, *, is_v2g: bool | None) -> Request:
        fields = self._echoed()  # A02.FR.14
        if is_v2g is not None and is_v2g != _is_v2g(fields):
            fields = {"certificateType": _V2G if is_v2g else _STATION}
        return Request("CertificateSigned", {"certificateChain": chain, **fields}, SIGNED_HINTS)

    def forget_request(self) -> None:
        super().forget_request()
        self.job.fleet.save_state(self.job.charger, _ECHOED, None)

    def _echoed(self) -> Json:
        fields: Json = self.job.charger.persisted_state.get(_ECHOED, {})
        return fields


def _is_v2g(fields: Json) -> bool:
    return str(fields.get("certificateType")).startswith("V2G")


def _on_signing_request(call: CallContext) -> None:
    fields: Json = {}
    if (kind := call.payload.get("certificateType")) in (_STATION, _V2G, "V2G20Certificate"):
        fields["certificateType"] = kind
    if isinstance(request_id := call.payload.get("requestId"), int):
        fields["requestId"] = request_id
    call.fleet.save_state(call.charger, _ECHOED, fields)


AREA = Area(capabilities=(Ocpp2Certificates,), on_message={"SignCertificate": _on_signing_request})
