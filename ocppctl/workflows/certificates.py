"""Managing a charger's certificates. Cryptography is slow to import, so it loads when first needed."""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING

from ocppctl.core import Json, rules
from ocppctl.core.events import SecurityEvent
from ocppctl.display.text import clip, count
from ocppctl.errors import ChargerError, Error, InputError
from ocppctl.operations.certificates import (
    CERTIFICATE_SIGNED,
    DELETE_CERTIFICATE,
    EXTENDED_TRIGGER_MESSAGE,
    GET_CERTIFICATE_IDS,
    INSTALL_CERTIFICATE,
    ROOT_TYPES,
    CertificateIdsArgs,
    CertificateSignedArgs,
    DeleteCertificateArgs,
    ExtendedTriggerArgs,
    InstallCertificateArgs,
)
from ocppctl.operations.params import Document, contents
from ocppctl.workflows.control import trigger
from ocppctl.workflows.follow import wait_for_event
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

    from ocppctl.security.certificates import Authority

_NEW_KEY_S = 120
# Short enough for the serial number to fit whole on a terminal of 80 columns.
_SHOWN_HASH_CHARS = 15
_HASH_FIELDS = ("serialNumber", "hashAlgorithm", "issuerNameHash", "issuerKeyHash")


@workflow(EXTENDED_TRIGGER_MESSAGE)
async def extended_trigger_message(job: Job[ExtendedTriggerArgs]) -> None:
    await trigger(job, extended=True)


@workflow(INSTALL_CERTIFICATE)
async def install_certificate(job: Job[InstallCertificateArgs]) -> None:
    from ocppctl.security.certificates_reading import is_authority, load_certificates, to_pem

    if job.args.file:
        data, name = contents(job.args.file)
        found = list(dict.fromkeys(load_certificates(data, name)))
        roots = found if len(found) == 1 else [each for each in found if each.subject == each.issuer]
        if len(roots) != 1:
            raise InputError(
                f"{name} holds {count(len(found), 'certificate')}, of which {len(roots)} are roots.",
                "A request carries one. Save the root to install in a file of its own.",
            )
        root = roots[0]
        if len(found) > 1:
            job.result.notes.append(f"Of the chain in {name}, only the root is sent.")
        if not is_authority(root):
            job.result.notes.append("It is not marked as a CA's certificate, which most chargers require.")
    else:
        root = (await _authority(job, make=not job.dry_run)).certificate
    hints = {
        "Rejected": (
            "It wants a CA's certificate that is valid by its own clock, and room for it: "
            "see `get-installed-certificate-ids` and the key CertificateStoreMaxLength."
        ),
        "Failed": "It could not store it. Free a place with `delete-certificate`, or reset it and try again.",
    }
    await job.send_wire(
        "InstallCertificate", {"certificateType": job.args.type, "certificate": to_pem(root)}, hints
    )
    job.result.summary = f"Accepted; it now trusts {root.subject.rfc4514_string()}"


@workflow(GET_CERTIFICATE_IDS)
async def get_installed_certificate_ids(job: Job[CertificateIdsArgs]) -> None:
    hints = {"NotFound": "It has no root of that type. `install-certificate` adds one."}
    reply = await job.send_wire("GetInstalledCertificateIds", {"certificateType": job.args.type}, hints)
    entries, ours = reply.get("certificateHashData", []), None
    with suppress(Error):
        ours = (await _authority(job)).certificate
    job.result.summary = count(len(entries), "certificate")
    rows = [
        (
            entry.get("serialNumber"),
            entry.get("hashAlgorithm"),
            clip(entry.get("issuerKeyHash", ""), _SHOWN_HASH_CHARS),
            "local CA" if ours and _names(entry, ours) else None,
        )
        for entry in entries
    ]
    job.result.table(("Serial", "Algorithm", "Issuer key hash", "Known as"), rows)


@workflow(DELETE_CERTIFICATE)
async def delete_certificate(job: Job[DeleteCertificateArgs]) -> None:
    hints = {
        "NotFound": "`get-installed-certificate-ids` lists what it has.",
        "Failed": "A charger keeps the root that its connection depends on. Install the new one first.",
    }
    hashes = await (_hashes_of_file(job, job.args.file) if job.args.file else _hashes_of_serial(job))
    await job.send_wire("DeleteCertificate", {"certificateHashData": hashes}, hints)


async def _hashes_of_file(job: Job[DeleteCertificateArgs], file: Document) -> Json:
    from ocppctl.security.certificates_reading import hash_data, load_certificates

    certificate, *rest = load_certificates(*contents(file))
    if job.args.issuer:
        rest = load_certificates(*contents(job.args.issuer))
    issuer = next((each for each in rest if each.subject == certificate.issuer), None)
    computed = hash_data(certificate, issuer, job.args.hash_algorithm or "SHA256")
    if job.args.hash_algorithm or job.dry_run:
        return computed
    # Chargers compare these as text, so their own algorithm and spelling work best.
    with suppress(ChargerError):
        return next((each for each in await _installed(job) if _names(each, certificate, issuer)), computed)
    return computed


async def _hashes_of_serial(job: Job[DeleteCertificateArgs]) -> Json:
    typed = (job.args.serial, job.args.hash_algorithm, job.args.issuer_name_hash, job.args.issuer_key_hash)
    given = {field: value for field, value in zip(_HASH_FIELDS, typed, strict=True) if value}
    if "issuerNameHash" in given and "issuerKeyHash" in given:
        return {
            "hashAlgorithm": {96: "SHA384", 128: "SHA512"}.get(len(given["issuerKeyHash"]), "SHA256")
        } | given
    found = [entry for entry in await _installed(job) if _agrees(entry, given)]
    if len(found) != 1:
        raise InputError(
            f"It has {count(len(found), 'certificate')} with the serial number {given['serialNumber']}.",
            "`get-installed-certificate-ids --json` lists them"
            + ("; add --issuer-key-hash." if found else "."),
        )
    return found[0]


async def _installed(job: Job) -> list[Json]:
    entries: list[Json] = []
    for kind in ROOT_TYPES.values():
        reply = await job.call_wire("GetInstalledCertificateIds", {"certificateType": kind})
        for entry in reply.get("certificateHashData", ()):
            if entry.keys() >= set(_HASH_FIELDS) and entry not in entries:
                entries.append(entry)
    return entries


def _agrees(entry: Json, wanted: Json) -> bool:
    return all(
        str(entry.get(field)).lower().lstrip("0") == value.lower().lstrip("0")
        for field, value in wanted.items()
    )


def _names(entry: Json, certificate: "Certificate", issuer: "Certificate | None" = None) -> bool:
    from ocppctl.security.certificates_reading import hash_data

    algorithm = entry.get("hashAlgorithm")
    if algorithm not in ("SHA256", "SHA384", "SHA512"):
        return False
    ours = hash_data(certificate, issuer, algorithm)
    # Firmwares disagree on which bytes of the key to hash. Issuer and serial number are enough.
    del ours["issuerKeyHash"]
    return _agrees(entry, ours)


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

    chain = clean_pem(*contents(job.args.file)) if job.args.file else await _signed_here(job)
    hint = (
        "The charger must trust the signer (`install-certificate`) and still hold the key of its request "
        "(--renew makes a new one). `ocppctl log` may show a SecurityEventNotification."
    )
    if not (job.args.file or job.args.with_root):
        hint += " Some chargers need the root in the chain: try --with-root."
    await job.send_wire("CertificateSigned", {"certificateChain": chain}, {"Rejected": hint})
    job.fleet.save_state(job.charger, "csr", None)
    own = load_certificates(chain.encode())[0]
    job.result.summary = (
        f"Accepted; {own.subject.rfc4514_string()} is valid until {own.not_valid_after_utc:%Y-%m-%d}"
    )


async def _signed_here(job: Job[CertificateSignedArgs]) -> str:
    from ocppctl.security.certificates_reading import to_pem

    authority = await _authority(job)
    if job.args.renew:
        await _ask_for_request(job)
    charger = job.charger
    if not (request := charger.persisted_state.get("csr")):
        raise InputError(f"{job.identity} has sent no signing request.", "Add --renew to ask it for one.")
    registry = job.fleet.registry.chargers
    # The whitepaper puts the serial number in the name. But a charger reports that itself, so it must not
    # be a name that would let the certificate's holder in as another charger.
    others = {*registry, *job.fleet.chargers, *(entry.get("certificateName") for entry in registry.values())}
    registered = registry.get(job.identity, {}).get("certificateName")
    allowed = [name for name in (job.identity, registered) if name]
    if charger.serial and charger.serial not in others:
        allowed.append(charger.serial)
    chain = await asyncio.to_thread(authority.sign_request, request, allowed)
    _note_foreign_name(job, chain, registered or job.identity)
    _note_version(job, request)
    return chain + to_pem(authority.certificate) if job.args.with_root else chain


def _note_version(job: Job, request: str) -> None:
    from ocppctl.security.signing_requests import load_request

    if version := load_request(request).version:
        message = f"The signing request's version field is {version}, where PKCS #10 allows only 0."
        job.result.notes.append(f"{message} The request was signed all the same.")
        if not job.dry_run:
            job.fleet.findings.note(job.identity, rules.CSR_VERSION, message, example=request)


def _note_foreign_name(job: Job, chain: str, expected: str) -> None:
    from ocppctl.security.certificates_reading import common_names, load_certificates

    (name,) = common_names(load_certificates(chain.encode())[0].subject)
    if name != expected:
        job.result.notes.append(
            f"The certificate names {name}. To let it in under --client-ca, "
            "give that name to `ocppctl charger set CHARGER --certificate-name`."
        )


async def _ask_for_request(job: Job) -> None:
    await job.online()
    with job.events(SecurityEvent) as events:
        reply = await job.call_wire(
            "ExtendedTriggerMessage", {"requestedMessage": "SignChargePointCertificate"}
        )
        if (status := reply.get("status")) != "Accepted":
            raise ChargerError(
                f"Asked for a signing request, it answered {status}.",
                "Many chargers need the key CpoName set before they can make one.",
            )
        await wait_for_event(
            job,
            events,
            "its signing request",
            lambda event: event.type == "SignCertificate",
            _NEW_KEY_S,
            quiet=True,
        )


async def _authority(job: Job, *, make: bool = False) -> "Authority":
    from ocppctl.security.certificates import Authority, folder_in

    folder = folder_in(job.console.home)
    if make and not (folder / "ca.pem").exists():
        job.result.notes.append(
            f"A local CA was made in {folder}. `ocppctl certs init` adds a server certificate."
        )
    return await asyncio.to_thread(Authority.ensure if make else Authority.load, folder)
