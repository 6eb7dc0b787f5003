"""The certificates that a charger trusts, and its own certificate."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from enum import Enum
from typing import ClassVar, NamedTuple, Self

from ocppctl.core import Json
from ocppctl.protocols.base import Capability, Reply, Request
from ocppctl.slicing import sliced


class CertificateType(Enum):
    CENTRAL = "CentralSystemRootCertificate"
    MANUFACTURER = "ManufacturerRootCertificate"
    V2G = "V2GRootCertificate"
    MOBILITY_OPERATOR = "MORootCertificate"
    OEM = "OEMRootCertificate"
    V2G_CHAIN = "V2GCertificateChain"

    @property
    def label(self) -> str:
        """The word that --type takes."""
        return self.name.lower().replace("_", "-")


class CertificateId(NamedTuple):
    """The CertID of OCSP (RFC 6960), in hex. A part that is not known is empty."""

    serial: str
    algorithm: str
    issuer_name_hash: str
    issuer_key_hash: str

    @classmethod
    def from_json(cls, described: Json) -> Self:
        return cls(*(str(described.get(name, "")) for name in _ID_FIELDS))

    def to_json(self) -> Json:
        return dict(zip(_ID_FIELDS, self, strict=True))

    def matches(self, wanted: Self) -> bool:
        """Whether the known parts of `wanted` are the same. Chargers differ in case and leading zeros."""
        return all(
            ours.lower().lstrip("0") == theirs.lower().lstrip("0")
            for ours, theirs in zip(self, wanted, strict=True)
            if theirs
        )


_ID_FIELDS = ("serialNumber", "hashAlgorithm", "issuerNameHash", "issuerKeyHash")


class InstalledCertificate(NamedTuple):
    id: CertificateId
    type: CertificateType | None = None


class CertificateRequest(NamedTuple):
    """A charger's request for a certificate of its own. A V2G certificate is for talking to cars."""

    pem: str
    is_v2g: bool = False


class Certificates(Capability, ABC):
    # The setting with the organization that the charger names in a signing request.
    organization_setting: ClassVar[str]

    @abstractmethod
    def install(self, kind: CertificateType, pem: str) -> Request: ...

    @abstractmethod
    def get_installed(self, kind: CertificateType | None) -> Request:
        """Without `kind`, this asks for every type."""

    async def installed_in(self, reply: Reply) -> list[InstalledCertificate]:
        return await self.job.work_on(reply, lambda: list(sliced(self._listed_in(reply))))

    @abstractmethod
    def _listed_in(self, reply: Reply) -> Iterable[InstalledCertificate]: ...

    @abstractmethod
    async def read_installed(self) -> list[InstalledCertificate]:
        """The certificates of every type."""

    @abstractmethod
    def delete(self, certificate: CertificateId) -> Request: ...

    @abstractmethod
    def last_request(self) -> CertificateRequest | None:
        """The latest signing request, unless the charger has accepted a certificate since."""

    @abstractmethod
    def send_signed(self, chain: str, *, is_v2g: bool | None) -> Request:
        """Without `is_v2g`, the certificate has the type of the last signing request."""

    @abstractmethod
    def forget_request(self) -> None: ...
