"""Operations on certificates, signed firmware and logs. OCPP 1.6 has them in its Security Whitepaper."""

import re
from typing import Any, Literal

from ocppctl.errors import InputError
from ocppctl.operations import transfers
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, TIME, ParamType, as_text, choice
from ocppctl.protocols import ALL_OCPP

ALL_TYPES = "all"
ROOT_TYPES = {
    "central": "CentralSystemRootCertificate",
    "manufacturer": "ManufacturerRootCertificate",
    "v2g": "V2GRootCertificate",
    "mobility-operator": "MORootCertificate",
    "oem": "OEMRootCertificate",
}
_LISTED_TYPES = ROOT_TYPES | {"v2g-chain": "V2GCertificateChain", ALL_TYPES: ALL_TYPES}
HASH_ALGORITHMS: tuple[Literal["SHA256", "SHA384", "SHA512"], ...] = ("SHA256", "SHA384", "SHA512")
_SAMPLES = "examples/signed-firmware"


def _hexadecimal(most: int) -> ParamType[str]:
    def parse(value: Any) -> str:
        digits = re.sub(r"^0[xX]|[:\s]", "", as_text(value).strip())
        if not re.fullmatch(rf"[0-9A-Fa-f]{{1,{most}}}", digits):
            raise InputError(
                f"The value is not 1 to {most} hex digits.",
                "Copy the value from `get-installed-certificate-ids --json`.",
            )
        return digits

    return ParamType("HEX", parse)


class InstallCertificateArgs(OperationArgs):
    file = argument(
        DOCUMENT,
        "The root certificate. The default is the local CA, which is created if needed.",
        optional=True,
    )
    type = option(
        choice(ROOT_TYPES), "The root's purpose. OCPP 1.6 has only central and manufacturer.", "central"
    )


class CertificateIdsArgs(OperationArgs):
    type = option(
        choice(_LISTED_TYPES), "The type to list. OCPP 1.6 has only central and manufacturer.", "central"
    )


class DeleteCertificateArgs(OperationArgs):
    file = argument(DOCUMENT, "The certificate to remove.", optional=True)
    issuer = option(DOCUMENT, "The issuer's certificate, if the certificate is not self-signed.")
    serial = option(_hexadecimal(40), "The certificate's serial number, instead of FILE.")
    issuer_name_hash = option(
        _hexadecimal(128), "For use with --serial. The default is read from the charger."
    )
    issuer_key_hash = option(
        _hexadecimal(128), "For use with --serial. The default is read from the charger."
    )
    hash_algorithm = option(choice(HASH_ALGORITHMS), "The hash algorithm. The default is the charger's.")


class CertificateSignedArgs(OperationArgs):
    file = argument(
        DOCUMENT,
        "The certificate chain. Without a file, the local CA signs the charger's last request.",
        optional=True,
    )
    renew = flag("First ask the charger to create a new key and signing request.")
    type = option(
        choice(("charger", "v2g")),
        "What the certificate in FILE is for, in OCPP 2.x. The default is what the charger last asked for.",
    )
    with_root = flag("Send the local CA's root after the certificate, as some chargers need.")


class GetLogArgs(transfers.UploadArgs, transfers.RequestIdArgs):
    type = argument(
        choice({"diagnostics": "DiagnosticsLog", "security": "SecurityLog"}),
        "The log to fetch.",
        "diagnostics",
    )


class SignedUpdateArgs(transfers.DownloadArgs, transfers.RequestIdArgs):
    certificate = option(DOCUMENT, "The certificate that the firmware was signed with.", required=True)
    signature = option(
        DOCUMENT, "A file with the firmware's signature: binary, base64 or hex.", required=True
    )
    install_at = option(TIME, "When to install the firmware. The default is right after the download.")


def _check_deletion(args: DeleteCertificateArgs) -> None:
    for other in (
        DeleteCertificateArgs.serial,
        DeleteCertificateArgs.issuer_name_hash,
        DeleteCertificateArgs.issuer_key_hash,
    ):
        args.at_most_one(DeleteCertificateArgs.file, other)
    args.at_most_one(DeleteCertificateArgs.issuer, DeleteCertificateArgs.serial)
    if not args.file and not args.serial:
        raise InputError(
            "Say which certificate to delete.",
            "Give its file, or the --serial that `get-installed-certificate-ids` shows.",
        )


def _check_installation(args: InstallCertificateArgs) -> None:
    if not args.file and args.type != ROOT_TYPES["central"]:
        raise InputError("This --type needs a FILE.", "The local CA is installed only with --type central.")


def _check_signing(args: CertificateSignedArgs) -> None:
    for other in (CertificateSignedArgs.renew, CertificateSignedArgs.with_root):
        args.at_most_one(CertificateSignedArgs.file, other)
    if args.type == "v2g" and not args.file:
        raise InputError(
            "--type v2g needs a FILE.", "Cars do not trust the local CA, so a V2G CA must sign it."
        )


def _check_signed_update(args: SignedUpdateArgs) -> None:
    transfers.check_download(args)
    if args.install_at and args.install_at < args.at:
        raise InputError(
            "--install-at cannot be before --at.",
            "Leave out --install-at to install right after the download.",
        )


INSTALL_CERTIFICATE = Operation(
    "install-certificate",
    "InstallCertificate",
    Group.SECURITY,
    "Make a charger trust a root certificate.",
    ("install-certificate CP1", f"install-certificate CP1 {_SAMPLES}/maker.pem --type manufacturer"),
    InstallCertificateArgs,
    protocols=ALL_OCPP,
    check=_check_installation,
)

GET_CERTIFICATE_IDS = Operation(
    "get-installed-certificate-ids",
    "GetInstalledCertificateIds",
    Group.SECURITY,
    "List the root certificates that a charger trusts.",
    ("get-installed-certificate-ids CP1", "get-installed-certificate-ids CP1 --type manufacturer"),
    CertificateIdsArgs,
    protocols=ALL_OCPP,
    changes=False,
)

DELETE_CERTIFICATE = Operation(
    "delete-certificate",
    "DeleteCertificate",
    Group.SECURITY,
    "Remove a root certificate from a charger.",
    (f"delete-certificate CP1 {_SAMPLES}/maker.pem",),
    DeleteCertificateArgs,
    protocols=ALL_OCPP,
    disrupts=True,
    check=_check_deletion,
)

CERTIFICATE_SIGNED = Operation(
    "certificate-signed",
    "CertificateSigned",
    Group.SECURITY,
    "Give a charger its own client certificate.",
    ("certificate-signed CP1 --renew",),
    CertificateSignedArgs,
    protocols=ALL_OCPP,
    check=_check_signing,
    details="With --renew, the command waits up to 2 minutes for the signing request, or for --timeout.",
)

GET_LOG = Operation(
    "get-log",
    "GetLog",
    Group.SECURITY,
    "Fetch a charger's diagnostics or security log.",
    ("get-log CP1 security --output logs",),
    GetLogArgs,
    protocols=ALL_OCPP,
    changes=False,
    check=transfers.check_upload,
    details=transfers.UPLOAD_DETAILS,
)

SIGNED_UPDATE_FIRMWARE = Operation(
    "signed-update-firmware",
    "SignedUpdateFirmware",
    Group.SECURITY,
    "Install firmware that its manufacturer has signed.",
    (
        f"signed-update-firmware CP2 {_SAMPLES}/demo-2.0.0.bin "
        f"--certificate {_SAMPLES}/maker.pem --signature {_SAMPLES}/demo-2.0.0.sig",
    ),
    SignedUpdateArgs,
    protocols=ALL_OCPP,
    disrupts=True,
    may_wait=True,
    check=_check_signed_update,
    details=transfers.DOWNLOAD_DETAILS,
)

OPERATIONS = (
    INSTALL_CERTIFICATE,
    GET_CERTIFICATE_IDS,
    DELETE_CERTIFICATE,
    CERTIFICATE_SIGNED,
    GET_LOG,
    SIGNED_UPDATE_FIRMWARE,
)
