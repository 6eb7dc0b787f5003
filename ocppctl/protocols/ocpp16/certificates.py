"""Certificates in the Security Whitepaper of OCPP 1.6."""

from collections.abc import Iterable, Mapping

from ocppctl.errors import InputError
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.certificates import CertificateId, CertificateType, InstalledCertificate
from ocppctl.protocols.ocppj.certificates import LIST_HINTS, SIGNED_HINTS, OcppCertificates
from ocppctl.slicing import sliced

_TYPE_NAMES = {kind: kind.value for kind in (CertificateType.CENTRAL, CertificateType.MANUFACTURER)}


class Ocpp16Certificates(OcppCertificates):
    organization_setting = "CpoName"
    install_settings = "The key CertificateStoreMaxLength says how many fit."

    def type_names(self) -> Mapping[CertificateType, str]:
        return _TYPE_NAMES

    def get_installed(self, kind: CertificateType | None) -> Request:
        if kind is None:
            raise InputError(
                "OCPP 1.6 lists one type of certificate at a time.",
                "Give --type central or --type manufacturer.",
                code="NotSupported",
            )
        return Request("GetInstalledCertificateIds", {"certificateType": self.type_name(kind)}, LIST_HINTS)

    def _listed_in(self, reply: Reply) -> Iterable[InstalledCertificate]:
        entries = reply.payload.get("certificateHashData", ())
        return (InstalledCertificate(CertificateId.from_json(entry)) for entry in entries)

    async def read_installed(self) -> list[InstalledCertificate]:
        listed = {
            kind: await self.installed_in(await self.job.call(self.get_installed(kind)))
            for kind in _TYPE_NAMES
        }
        typed = (each._replace(type=kind) for kind, found in listed.items() for each in found)
        return await self.job.work_on(listed, lambda: list(sliced(typed)))

    def send_signed(self, chain: str, *, is_v2g: bool | None) -> Request:
        if is_v2g:
            raise InputError("OCPP 1.6 has no V2G certificates.", "Leave out --type.", code="NotSupported")
        return Request("CertificateSigned", {"certificateChain": chain}, SIGNED_HINTS)
