"""Managing a charger's certificates. Cryptography is slow to import, so it loads when first needed."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from ocppctl.core import rules
from ocppctl.core.events import SIGNING_REQUESTED, SecurityEvent
from ocppctl.core.statuses import ReplyStatus
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, Error, InputError
from ocppctl.formatting import clip
from ocppctl.operations.certificates import (
    ALL_TYPES,
    CERTIFICATE_SIGNED,
    DELETE_CERTIFICATE,
    GET_CERTIFICATE_IDS,
    HASH_ALGORITHMS,
    INSTALL_CERTIFICATE,
    CertificateIdsArgs,
    CertificateSignedArgs,
    DeleteCertificateArgs,
    InstallCertificateArgs,
)
from ocppctl.operations.params import Document, contents
from ocppctl.protocols.capabilities.certificates import CertificateId, Certificates, CertificateType
from ocppctl.protocols.capabilities.control import Control, Trigger
from ocppctl.slicing import sliced
from ocppctl.workflows.follow import wait_for_event
from ocppctl.workflows.job import Job
from ocppctl.workflows.local_ca import local_ca
from ocppctl.workflows.registry import workflow

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

_NEW_KEY_S = 120
# Short enough for the serial number to fit whole on a terminal of 80 columns.
_SHOWN_HASH_CHARS = 15


@workflow(INSTALL_CERTIFICATE)
async def install_certificate(job: Job[InstallCertificateArgs]) -> None:
    from ocppctl.security.certificates_reading import is_authority, load_certificates, to_pem

    if job.args.file:
        data, name = contents(job.args.file)
        found = list(dict.fromkeys(load_certificates(data, name)))
        roots = found if len(found) == 1 else [each for each in found if each.subject == each.issuer]
        if len(roots) != 1:
            raise InputError(
                f"{name} contains {count(len(found), 'certificate')}, of which {len(roots)} are roots.",
                "A request installs one certificate. Save that root in a file of its own.",
            )
        root = roots[0]
        if len(found) > 1:
            job.note(f"Of the chain in {name}, only the root is sent.")
        if not is_authority(root):
            job.note("The certificate is not marked as a CA certificate, which most chargers require.")
    else:
        root = (await local_ca(job, make=not job.dry_run)).certificate
    await job.send(job.capability(Certificates).install(CertificateType(job.args.type), to_pem(root)))
    job.result.summary = f"Accepted; the charger now trusts {root.subject.rfc4514_string()}"


@workflow(GET_CERTIFICATE_IDS)
async def get_installed_certificate_ids(job: Job[CertificateIdsArgs]) -> None:
    certificates = job.capability(Certificates)
    kind = None if job.args.type == ALL_TYPES else CertificateType(job.args.type)
    installed, ours = await certificates.installed_in(await job.send(certificates.get_installed(kind))), None
    with suppress(Error):
        ours = (await local_ca(job)).certificate
    job.result.summary = count(len(installed), "certificate")
    rows = (
        (
            each.id.serial,
            *([each.type and each.type.label] if kind is None else []),
            each.id.algorithm,
            clip(each.id.issuer_key_hash, _SHOWN_HASH_CHARS),
            "local CA" if ours and _identifies(each.id, ours) else None,
        )
        for each in installed
    )
    columns = ("Serial", *(["Type"] if kind is None else []), "Algorithm", "Issuer key hash", "Known as")
    await job.work_on(installed, lambda: job.result.table(columns, rows))


@workflow(DELETE_CERTIFICATE)
async def delete_certificate(job: Job[DeleteCertificateArgs]) -> None:
    chosen = await (_id_of_file(job, job.args.file) if job.args.file else _id_of_serial(job))
    await job.send(job.capability(Certificates).delete(chosen))


async def _id_of_file(job: Job[DeleteCertificateArgs], file: Document) -> CertificateId:
    from ocppctl.security.certificates_reading import hash_data, load_certificates

    certificate, *rest = load_certificates(*contents(file))
    if job.args.issuer:
        rest = load_certificates(*contents(job.args.issuer))
    issuer = next((each for each in rest if each.subject == certificate.issuer), None)
    computed = CertificateId.from_json(hash_data(certificate, issuer, job.args.hash_algorithm or "SHA256"))
    if job.args.hash_algorithm or job.dry_run:
        return computed
    # Chargers compare these as text, so their own algorithm and spelling work best.
    with suppress(ChargerError):
        return next(
            iter(await _installed(job, lambda each: _identifies(each, certificate, issuer))), computed
        )
    return computed


async def _id_of_serial(job: Job[DeleteCertificateArgs]) -> CertificateId:
    typed = (job.args.serial, job.args.hash_algorithm, job.args.issuer_name_hash, job.args.issuer_key_hash)
    given = CertificateId(*(part or "" for part in typed))
    if given.issuer_name_hash and given.issuer_key_hash:
        by_length = {96: "SHA384", 128: "SHA512"}.get(len(given.issuer_key_hash), "SHA256")
        return given._replace(algorithm=given.algorithm or by_length)
    found = await _installed(job, lambda each: each.matches(given))
    if len(found) != 1:
        raise InputError(
            f"The charger has {count(len(found), 'certificate')} with the serial number {given.serial}.",
            "`get-installed-certificate-ids --json` lists the certificates."
            + (" Add --issuer-key-hash to choose one." if found else ""),
        )
    return found[0]


async def _installed(job: Job, is_wanted: Callable[[CertificateId], bool]) -> list[CertificateId]:
    installed = await job.capability(Certificates).read_installed()
    ids = (each.id for each in installed if all(each.id))
    return await job.work_on(installed, lambda: list(dict.fromkeys(filter(is_wanted, sliced(ids)))))


def _identifies(
    listed: CertificateId, certificate: "Certificate", issuer: "Certificate | None" = None
) -> bool:
    from ocppctl.security.certificates_reading import hash_data

    algorithm = next((each for each in HASH_ALGORITHMS if each == listed.algorithm), None)
    if algorithm is None:
        return False
    ours = CertificateId.from_json(hash_data(certificate, issuer, algorithm))
    # Firmwares disagree on which bytes of the key to hash. Issuer and serial number are enough.
    return listed.matches(ours._replace(issuer_key_hash=""))


@workflow(CERTIFICATE_SIGNED)
async def certificate_signed(job: Job[CertificateSignedArgs]) -> None:
    try:
        await _send_certificate(job)
    except InputError as error:
        if not job.has_sent:
            raise
        # The exit code for bad input promises that nothing was sent, and the trigger was.
        raise ChargerError(error.message, error.hint, code=error.code) from error


async def _send_certificate(job: Job[CertificateSignedArgs]) -> None:
    from ocppctl.security.certificates_reading import clean_pem, load_certificates

    certificates = job.capability(Certificates)
    chain = clean_pem(*contents(job.args.file)) if job.args.file else await _signed_here(job)
    request = certificates.send_signed(chain, is_v2g=job.args.type == "v2g" if job.args.type else None)
    if not (job.args.file or job.args.with_root):
        hint = f"{request.hints[str(ReplyStatus.REJECTED)]} Some chargers need the root too: try --with-root."
        request = request._replace(hints={str(ReplyStatus.REJECTED): hint})
    await job.send(request)
    certificates.forget_request()
    own = load_certificates(chain.encode())[0]
    job.result.summary = (
        f"Accepted; {own.subject.rfc4514_string()} is valid until {own.not_valid_after_utc:%Y-%m-%d}"
    )


async def _signed_here(job: Job[CertificateSignedArgs]) -> str:
    from ocppctl.security.certificates_reading import to_pem

    authority = await local_ca(job)
    if job.args.renew:
        await _ask_for_request(job)
    charger = job.charger
    if not (request := job.capability(Certificates).last_request()):
        raise InputError(f"{job.identity} has sent no signing request.", "Add --renew to ask for one.")
    if request.is_v2g:
        raise InputError(
            f"{job.identity} last asked for a V2G certificate, which the local CA does not sign.",
            "Give the FILE that a V2G CA has signed, or add --renew for the charger's own certificate.",
        )
    registry = job.fleet.registry.chargers
    # The whitepaper puts the serial number in the name. But a charger reports that itself, so it must not
    # be a name that would let the certificate's owner connect as another charger.
    others = {*registry, *job.fleet.chargers, *(entry.get("certificateName") for entry in registry.values())}
    registered = registry.get(job.identity, {}).get("certificateName")
    allowed = [name for name in (job.identity, registered) if name]
    if charger.serial and charger.serial not in others:
        allowed.append(charger.serial)
    chain = await asyncio.to_thread(authority.sign_request, request.pem, allowed)
    _note_foreign_name(job, chain, registered or job.identity)
    _note_version(job, request.pem)
    return chain + to_pem(authority.certificate) if job.args.with_root else chain


def _note_version(job: Job, request: str) -> None:
    from ocppctl.security.signing_requests import load_request

    if version := load_request(request).version:
        message = f"The signing request's version field is {version}, where PKCS #10 allows only 0."
        job.note(f"{message} The request was still signed.")
        if not job.dry_run:
            job.fleet.findings.note(job.identity, rules.CSR_VERSION, message, example=request)


def _note_foreign_name(job: Job, chain: str, expected: str) -> None:
    from ocppctl.security.certificates_reading import common_names, load_certificates

    (name,) = common_names(load_certificates(chain.encode())[0].subject)
    if name != expected:
        job.note(
            f"The certificate names {name}. For the charger to connect under --client-ca, "
            "give that name to `ocppctl charger set CHARGER --certificate-name`."
        )


async def _ask_for_request(job: Job) -> None:
    certificates = job.capability(Certificates)

    def is_request(event: SecurityEvent) -> bool:
        request = certificates.last_request()
        return event.type == SIGNING_REQUESTED and not (request and request.is_v2g)

    await job.online()
    with job.events(SecurityEvent) as events:
        reply = await job.call(job.capability(Control).trigger(Trigger.CERTIFICATE_REQUEST))
        if reply.status is not ReplyStatus.ACCEPTED:
            raise ChargerError(
                f"The charger answered {reply.status} when it was asked for a signing request.",
                f"Many chargers first need the setting {certificates.organization_setting}.",
            )
        await wait_for_event(job, events, "the signing request", is_request, _NEW_KEY_S, quiet=True)
