"""Operations that move a file to or from a charger, and the parameters they share."""

import os
import re
from typing import Any, Literal

from ocppctl.errors import InputError
from ocppctl.operations.arguments import Param, argument, option
from ocppctl.operations.definition import FollowArgs, Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    FOLDER,
    ID,
    SECONDS,
    SINCE,
    SIZE,
    TIME,
    ParamType,
    absolute,
    as_text,
    choice,
    integer,
)
from ocppctl.protocols import ALL_OCPP, KCHARGER, OCPP2

_VIAS: tuple[Literal["http", "ftp", "https", "ftps"], ...] = ("http", "ftp", "https", "ftps")


def is_url(source: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", source) is not None


def _url(value: Any) -> str:
    if not is_url(url := as_text(value).strip()):
        raise InputError(
            "The value is not a URL like ftp://host/folder/.", "For a folder on this laptop, use --output."
        )
    return url


def _source(value: Any) -> str:
    if is_url(typed := as_text(value).strip()):
        return typed
    path = absolute(value)
    if not os.path.exists(path):
        raise InputError(f"{path} does not exist.", "Give a file on this laptop, or a URL with its scheme.")
    if not os.path.isfile(path):
        raise InputError(f"{path} is not a file.", "Name the firmware file itself.")
    if not os.path.getsize(path):
        raise InputError(f"{path} is empty.", "Download or copy the file again.")
    return path


def is_md5(text: str) -> bool:
    return re.fullmatch(r"[0-9A-Fa-f]{32}", text) is not None


def _md5(value: Any) -> str:
    if not is_md5(digits := as_text(value).strip()):
        raise InputError("The value is not an MD5 checksum, which has 32 hex digits.")
    return digits.lower()


def _file_or_md5(value: Any) -> str:
    if is_md5(typed := as_text(value).strip()):
        return typed.lower()
    if not os.path.isfile(path := absolute(value)):
        raise InputError(
            f"{path} is not a file.", "Give the published file, or its MD5 checksum of 32 hex digits."
        )
    return path


def _address(value: Any) -> str:
    from ocppctl.hosting.address import parse_address

    parse_address(address := as_text(value).strip())
    return address


DOWNLOAD_DETAILS = (
    "With a file, this laptop hosts the download, and the command waits until the charger has rebooted. "
    "With a URL, the command returns when the charger replies, unless you add --follow. "
    "The command gives up after 10 minutes without progress; --timeout sets another time."
)
UPLOAD_DETAILS = (
    "The command waits until the upload to this laptop has ended. With a glob, each charger gets a "
    "subfolder. With --location, the command returns when the charger replies, unless you add --follow. "
    "The command gives up after 5 minutes without progress; --timeout sets another time."
)


class HostingArgs(OperationArgs):
    via = option(
        choice(_VIAS),
        "The transfer protocol. The default is one that the charger lists. TLS uses the local CA.",
    )
    public_host = option(
        ParamType("ADDRESS", _address),
        "This laptop's address as the charger sees it through NAT: HOST or HOST:PORT.",
    )


class _MaxSizeArgs(OperationArgs):
    max_size = option(SIZE, "Refuse an upload larger than this (default: 1GiB).")


class RetryArgs(FollowArgs):
    retries = option(integer(), "How many times the charger tries again.")
    retry_interval = option(SECONDS, "How long the charger waits between attempts.")


class RequestIdArgs(OperationArgs):
    id = option(ID, "The request id. The default is a new one.")


class _SourceArgs(OperationArgs):
    source = argument(ParamType("URL|FILE", _source, "file"), "The firmware: a URL, or a file to host.")


class DownloadArgs(_SourceArgs, HostingArgs, RetryArgs):
    at = option(TIME, "When the charger should download the firmware.", "now")


class PublishArgs(_SourceArgs, HostingArgs, RetryArgs, RequestIdArgs):
    checksum = option(ParamType("MD5", _md5), "The file's MD5 checksum, which is required with a URL.")


class UnpublishArgs(OperationArgs):
    firmware = argument(
        ParamType("FILE|MD5", _file_or_md5, "file"), "The published file, or its MD5 checksum."
    )


class UploadArgs(HostingArgs, _MaxSizeArgs, RetryArgs):
    output = option(FOLDER, "The folder to save the file in (default: the current folder).", short="-o")
    location = option(ParamType("URL", _url), "A URL that the charger uploads to, instead of this laptop.")
    start = option(SINCE, "Include only entries from this time on, such as 2h or 2027-01-13.")
    stop = option(SINCE, "Include only entries up to this time.")


def _refuse_hosting_options(args: HostingArgs, *others: Param[Any]) -> None:
    for label in args.given(HostingArgs.via, HostingArgs.public_host, *others):
        raise InputError(
            f"{label} is for a transfer that this laptop hosts, and a URL was given.", f"Leave out {label}."
        )


def check_download(args: DownloadArgs | PublishArgs) -> None:
    if is_url(args.source):
        _refuse_hosting_options(args)


def _check_publishing(args: PublishArgs) -> None:
    check_download(args)
    if is_url(args.source) and not args.checksum:
        raise InputError("A URL needs --checksum.", "Give the MD5 checksum of the file at that URL.")


def check_upload(args: UploadArgs) -> None:
    args.at_most_one(UploadArgs.location, UploadArgs.output)
    if args.start and args.stop and args.start >= args.stop:
        raise InputError("--start must be before --stop.")
    if args.location:
        _refuse_hosting_options(args, UploadArgs.max_size)
        return
    # Settled here, because the console may run in another folder than the command.
    folder = args.output = args.output or absolute(".")
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise InputError(f"--output: {folder} is not a folder.", "Name a folder; the charger names the file.")
    if args.max_size == 0:
        raise InputError("--max-size must be above 0.")


UPDATE_FIRMWARE = Operation(
    "update-firmware",
    "UpdateFirmware",
    Group.TRANSFERS,
    "Install firmware from a file on this laptop or a URL.",
    ("update-firmware CP2 firmware.bin", "update-firmware CP2 http://127.0.0.1:8080/fw.bin --at +2h"),
    DownloadArgs,
    protocols=(*ALL_OCPP, KCHARGER),
    disrupts=True,
    may_wait=True,
    check=check_download,
    details=DOWNLOAD_DETAILS,
)

GET_DIAGNOSTICS = Operation(
    "get-diagnostics",
    "GetDiagnostics",
    Group.TRANSFERS,
    "Fetch a charger's diagnostics file.",
    ("get-diagnostics CP1 --output logs", "get-diagnostics 'CP*' --output logs --start 2h --via http"),
    UploadArgs,
    protocols=ALL_OCPP,
    changes=False,
    check=check_upload,
    details=UPLOAD_DETAILS,
)

PUBLISH_FIRMWARE = Operation(
    "publish-firmware",
    "PublishFirmware",
    Group.TRANSFERS,
    "Give firmware to a local controller, which offers it to its chargers.",
    ("publish-firmware CS1 firmware.bin --dry-run",),
    PublishArgs,
    protocols=OCPP2,
    check=_check_publishing,
    details=(
        "With a file, this laptop hosts the download, and the command waits until the file is published. "
        "With a URL, the command returns when the controller replies, unless you add --follow."
    ),
)

UNPUBLISH_FIRMWARE = Operation(
    "unpublish-firmware",
    "UnpublishFirmware",
    Group.TRANSFERS,
    "Remove published firmware from a local controller.",
    ("unpublish-firmware CS1 firmware.bin --dry-run",),
    UnpublishArgs,
    protocols=OCPP2,
)

OPERATIONS = (UPDATE_FIRMWARE, GET_DIAGNOSTICS, PUBLISH_FIRMWARE, UNPUBLISH_FIRMWARE)
