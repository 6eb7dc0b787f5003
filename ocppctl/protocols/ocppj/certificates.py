"""The certificate requests that OCPP 2.x took over from the Security Whitepaper of OCPP 1.6."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from ocppctl.errors import InputError
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.certificates import (
    CertificateId,
    CertificateRequest,
    Certificates,
    CertificateType,
)

LIST_HINTS = {"NotFound": "The charger has no certificate of that type. `install-certificate` adds a root."}
SIGNED_HINTS = {
    "Rejected": (
        "The charger must trust the signer (`install-certificate`) and still have the key of its request "
        "(--renew creates a new one). `ocppctl log` may show a SecurityEventNotification."
    )
}
_DELETE_HINTS = {
    "NotFound": "`get-installed-certificate-ids` lists the charger's certificates.",
    "Failed": "A charger keeps the root that its connection depends on. Install the new root first.",
}


class OcppCertificates(Certificates):
    # A sentence on the settings that can make the charger reject a root.
    install_settings: ClassVar[str]

    @abstractmethod
    def type_names(self) -> Mapping[CertificateType, str]: ...

    def type_name(self, kind: CertificateType) -> str:
        if kind not in self.type_names():
            raise InputError(
                f"The charger's OCPP version has no certificates of the type {kind.label}.",
                f"Choose from: {', '.join(each.label for each in self.type_names())}.",
                code="NotSupported",
            )
        return self.type_names()[kind]

    def install(self, kind: CertificateType, pem: str) -> Request:
        hints = {
            "Rejected": (
                "The charger needs a CA certificate that is valid by its own clock, and room to store it. "
                f"`get-installed-certificate-ids` lists the stored ones. {self.install_settings}"
            ),
            "Failed": (
                "The charger could not store the certificate. "
                "Make room with `delete-certificate`, or reset the charger and try again."
            ),
        }
        payload = {"certificateType": self.type_name(kind), "certificate": pem}
        return Request("InstallCertificate", payload, hints)

    def delete(self, certificate: CertificateId) -> Request:
        return Request("DeleteCertificate", {"certificateHashData": certificate.to_json()}, _DELETE_HINTS)

    def last_request(self) -> CertificateRequest | None:
        pem = self.job.charger.persisted_state.get("csr")
        return CertificateRequest(pem) if pem else None

    def forget_request(self) -> None:
        self.job.fleet.save_state(self.job.charger, "csr", None)
