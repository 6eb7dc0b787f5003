"""The operations of the Security Whitepaper."""

import re
from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations import transfers
from ocppctl.operations.definition import FOLLOW, Operation
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    CONNECTOR,
    DOCUMENT,
    FLAG,
    ID,
    TIME,
    Args,
    Param,
    ParamType,
    argument,
    as_text,
    at_most_one,
    choice,
)

ROOT_TYPES = {"central": "CentralSystemRootCertificate", "manufacturer": "ManufacturerRootCertificate"}
_TRIGGERS = (
    "BootNotification",
    "FirmwareStatusNotification",
    "Heartbeat",
    "LogStatusNotification",
    "MeterValues",
    "SignChargePointCertificate",
    "StatusNotification",
)
_REQUEST_ID = Param("id", ID, "The request's id; a new one unless set.")
_SAMPLES = "examples/signed-firmware"


def _hexadecimal(most: int) -> ParamType:
    def parse(value: Any) -> str:
        digits = re.sub(r"^0[xX]|[:\s]", "", as_text(value).strip())
        if not re.fullmatch(rf"[0-9A-Fa-f]{{1,{most}}}", digits):
            raise InputError(
                f"It is not 1 to {most} hex digits.", "Copy it from `get-installed-certificate-ids --json`."
            )
        return digits

    return ParamType("HEX", parse)


def _check_deletion(args: Args) -> None:
    for label in ("--serial", "--issuer-name-hash", "--issuer-key-hash"):
        at_most_one(args, "FILE", label)
    at_most_one(args, "--issuer", "--serial")
    if not args["file"] and not args["serial"]:
        raise InputError(
            "Say which certificate to delete.",
            "Give its file, or the --serial that `get-installed-certificate-ids` shows.",
        )


def _check_installation(args: Args) -> None:
    if not args["file"] and args["type"] != ROOT_TYPES["central"]:
        raise InputError("A manufacturer's root certificate needs its FILE.")


def _check_signing(args: Args) -> None:
    for label in ("--renew", "--with-root"):
        at_most_one(args, "FILE", label)


def _check_signed_update(args: Args) -> None:
    transfers.check_download(args)
    if args["install_at"] and args["install_at"] < args["at"]:
        raise InputError("--install-at cannot be before --at.", "Leave it out to install at once.")


OPERATIONS = (
    Operation(
        "install-certificate",
        "InstallCertificate",
        Group.SECURITY,
        "Make a charger trust a root certificate.",
        ("install-certificate CP1", f"install-certificate CP1 {_SAMPLES}/maker.pem --type manufacturer"),
        (
            argument("file", DOCUMENT, "The root; without it, the local CA, made if need be.", optional=True),
            Param("type", choice(ROOT_TYPES), "Whose root it is.", "central"),
        ),
        check=_check_installation,
    ),
    Operation(
        "get-installed-certificate-ids",
        "GetInstalledCertificateIds",
        Group.SECURITY,
        "List the root certificates that a charger trusts.",
        ("get-installed-certificate-ids CP1", "get-installed-certificate-ids CP1 --type manufacturer"),
        (Param("type", choice(ROOT_TYPES), "Whose roots to list.", "central"),),
        changes=False,
    ),
    Operation(
        "delete-certificate",
        "DeleteCertificate",
        Group.SECURITY,
        "Remove a root certificate from a charger.",
        (f"delete-certificate CP1 {_SAMPLES}/maker.pem",),
        (
            argument("file", DOCUMENT, "The certificate to remove.", optional=True),
            Param("issuer", DOCUMENT, "Its issuer's certificate, if it is not self-signed."),
            Param("serial", _hexadecimal(40), "Its serial number, in place of the file."),
            Param("issuer_name_hash", _hexadecimal(128), "With --serial; asked of the charger unless set."),
            Param("issuer_key_hash", _hexadecimal(128), "With --serial; asked of the charger unless set."),
            Param(
                "hash_algorithm",
                choice(("SHA256", "SHA384", "SHA512")),
                "The hashes' algorithm; the charger's own unless set.",
            ),
        ),
        disrupts=True,
        check=_check_deletion,
    ),
    Operation(
        "certificate-signed",
        "CertificateSigned",
        Group.SECURITY,
        "Give a charger its own client certificate.",
        ("certificate-signed CP1 --renew",),
        (
            argument(
                "file",
                DOCUMENT,
                "The certificate chain; without it, the local CA signs the charger's last request.",
                optional=True,
            ),
            Param("renew", FLAG, "First have the charger make a new key and signing request."),
            Param(
                "with_root", FLAG, "Send the local CA's root after the certificate, as some chargers need."
            ),
        ),
        check=_check_signing,
        details="With --renew it waits up to 2 minutes for the request, unless --timeout is set.",
    ),
    Operation(
        "extended-trigger-message",
        "ExtendedTriggerMessage",
        Group.SECURITY,
        "Ask for a message, the whitepaper's included.",
        ("extended-trigger-message CP1 SignChargePointCertificate --follow",),
        (
            argument("message", choice(_TRIGGERS), "The message to ask for."),
            Param("connector", CONNECTOR, "Only for this connector; 0 is the charger itself."),
            FOLLOW,
        ),
        # That trigger makes the charger replace the key it is waiting to have signed.
        changes=lambda args: args["message"] == "SignChargePointCertificate",
    ),
    Operation(
        "get-log",
        "GetLog",
        Group.SECURITY,
        "Fetch a charger's diagnostics or security log.",
        ("get-log CP1 security --output logs",),
        (
            argument(
                "type",
                choice({"diagnostics": "DiagnosticsLog", "security": "SecurityLog"}),
                "Which log.",
                "diagnostics",
            ),
            *transfers.UPLOAD,
            _REQUEST_ID,
        ),
        changes=False,
        check=transfers.check_upload,
        details=transfers.UPLOAD_DETAILS,
    ),
    Operation(
        "signed-update-firmware",
        "SignedUpdateFirmware",
        Group.SECURITY,
        "Install firmware that its maker has signed.",
        (
            f"signed-update-firmware CP2 {_SAMPLES}/demo-2.0.0.bin "
            f"--certificate {_SAMPLES}/maker.pem --signature {_SAMPLES}/demo-2.0.0.sig",
        ),
        (
            transfers.SOURCE,
            Param("certificate", DOCUMENT, "The certificate that it was signed with.", required=True),
            Param("signature", DOCUMENT, "A file with its signature, binary or base64.", required=True),
            Param("install_at", TIME, "When to install it; as soon as it is fetched, unless set."),
            *transfers.DOWNLOAD,
            _REQUEST_ID,
        ),
        disrupts=True,
        check=_check_signed_update,
        details=transfers.DOWNLOAD_DETAILS,
    ),
)
