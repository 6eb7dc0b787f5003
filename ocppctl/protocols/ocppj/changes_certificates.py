"""Changes to certificates. A charger lists only their hashes, so a deleted one cannot be restored."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ocppctl.core import Json
from ocppctl.core.changes import ChangeKind, CommandLine, Value
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import InputError
from ocppctl.protocols.base import Request, Requester
from ocppctl.protocols.capabilities.certificates import CertificateId, CertificateType
from ocppctl.protocols.capabilities.changes import Edit, first_value, removal, value_of
from ocppctl.protocols.ocppj.certificates import OcppCertificates
from ocppctl.slicing import sliced

_KIND = ChangeKind.CERTIFICATE
_INSTALLED = Value("installed", "installed")
_HASHES = ("sha256", "sha384", "sha512")


class CertificateChanges:
    """A target has the `serial`, the hashes of the `issuer`'s name, and the `type` if that is known."""

    def __init__(self, job: Requester) -> None:
        self._job = job
        # How the charger listed the certificate that was last read.
        self._listed: list[CertificateId] = []

    @property
    def _certificates(self) -> OcppCertificates:
        return self._job.capability(OcppCertificates)

    async def install(self, payload: Json) -> Sequence[Edit]:
        from ocppctl.security.certificates_reading import common_names, hash_data, load_certificates

        certificate = load_certificates(payload["certificate"].encode())[0]
        kinds = {name: kind.value for kind, name in self._certificates.type_names().items()}
        serial, issuer = f"{certificate.serial_number:x}", certificate.issuer.public_bytes()
        hashes = [hashlib.new(name, issuer).hexdigest() for name in _HASHES]
        target = {"serial": serial, "issuer": hashes, "type": kinds[payload["certificateType"]]}
        # Without its issuer, the id of a certificate is known only once the charger lists it.
        known_as = CertificateId(serial, "SHA256", hashes[0], "")
        with suppress(InputError):
            known_as = CertificateId.from_json(hash_data(certificate))
        command = CommandLine("delete-certificate", options=("--serial", serial))
        absent = value_of(None, None, self._certificates.delete(known_as), command)

        async def read() -> Value | None:
            found = await self.read(target)
            return absent if found and found.text is None else found

        subject = self._subject(target)
        before = await first_value(self._job, _KIND, subject, read) or replace(absent, is_presumed=True)
        name = ", ".join(common_names(certificate.subject)) or "installed"
        after = value_of(f"{name}, as {CertificateType(target['type']).label} root", _INSTALLED.meaning)
        return [Edit(_KIND, subject, before, after, target)]

    async def delete(self, payload: Json) -> Sequence[Edit]:
        known_as = CertificateId.from_json(payload["certificateHashData"])
        target = {"serial": known_as.serial, "issuer": [known_as.issuer_name_hash], "type": None}
        subject = self._subject(target)
        change = self._job.fleet.changes.find(self._job.charger.id, _KIND, subject)
        before = change.before if change else _INSTALLED
        return [Edit(_KIND, subject, before, Value(None), target, removal(ReplyStatus.NOT_FOUND))]

    async def replace_own(self, payload: Json) -> Sequence[Edit]:
        subject = f"the charger's own {payload.get('certificateType', 'certificate')}"
        return [Edit(_KIND, subject, None, Value("a newly signed certificate"))]

    async def read(self, target: Json) -> Value | None:
        certificates = self._certificates
        if target["type"] is None:
            installed = await certificates.read_installed()
        else:
            reply = await self._job.call(certificates.get_installed(CertificateType(target["type"])))
            installed = await certificates.installed_in(reply)
        self._listed = await self._job.work_on(
            installed, lambda: [each.id for each in sliced(installed) if _is_meant(target, each.id)]
        )
        return _INSTALLED if self._listed else Value(None)

    def deletion(self, target: Json) -> Request | None:
        """In the charger's own algorithm and spelling, because it compares them as text."""
        found = (each for each in self._listed if all(each) and _is_meant(target, each))
        return next(map(self._certificates.delete, found), None)

    def is_central_root(self, target: Json | None) -> bool:
        return target is not None and target["type"] == CertificateType.CENTRAL.value

    def _subject(self, target: Json) -> str:
        ids = [CertificateId(target["serial"], "", each, "") for each in target["issuer"]]
        for change in self._job.fleet.changes.in_force(self._job.charger.id, _KIND):
            if change.target and any(_is_meant(change.target, each) for each in ids):
                return change.subject
        return f"certificate {target['serial'][:40]} of issuer {target['issuer'][0][:8]}".lower()


def _is_meant(target: Json, listed: CertificateId) -> bool:
    return any(listed.matches(CertificateId(target["serial"], "", each, "")) for each in target["issuer"])
