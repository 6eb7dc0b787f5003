"""Asking a charger to download firmware or to upload a log."""

from abc import ABC, abstractmethod
from enum import Enum
from typing import ClassVar, Literal, NamedTuple

from ocppctl.core.events import TransferEvent
from ocppctl.core.statuses import OpenEnum
from ocppctl.protocols.base import Capability, Reply, Request


class TransferStatus(OpenEnum):
    """The steps that a charger reports, as far as workflows act on them."""

    IDLE = "Idle"
    DOWNLOAD_SCHEDULED = "DownloadScheduled"
    DOWNLOAD_PAUSED = "DownloadPaused"
    DOWNLOADED = "Downloaded"
    DOWNLOAD_FAILED = "DownloadFailed"
    SIGNATURE_VERIFIED = "SignatureVerified"
    INVALID_SIGNATURE = "InvalidSignature"
    INSTALL_SCHEDULED = "InstallScheduled"
    INSTALLING = "Installing"
    INSTALL_REBOOTING = "InstallRebooting"
    INSTALLED = "Installed"
    INSTALLATION_FAILED = "InstallationFailed"
    INSTALL_VERIFICATION_FAILED = "InstallVerificationFailed"
    UPLOADED = "Uploaded"
    UPLOAD_FAILED = "UploadFailed"
    UPLOAD_FAILURE = "UploadFailure"
    UPLOAD_CANCELED = "AcceptedCanceled"
    BAD_MESSAGE = "BadMessage"
    NOT_SUPPORTED_OPERATION = "NotSupportedOperation"
    PERMISSION_DENIED = "PermissionDenied"
    PUBLISHED = "Published"
    PUBLISH_FAILED = "PublishFailed"
    INVALID_CHECKSUM = "InvalidChecksum"


class LogType(Enum):
    DIAGNOSTICS = "DiagnosticsLog"
    SECURITY = "SecurityLog"


class TransferOptions(NamedTuple):
    """What every transfer request has. Some requests of OCPP 1.6 have no place for `request_id`."""

    url: str
    request_id: int
    retries: int | None = None
    retry_interval_s: int | None = None


class SignedFirmware(NamedTuple):
    certificate: str  # PEM
    signature: str  # base64
    install_at: str | None = None


class Transfers(Capability, ABC):
    """Times are ISO 8601."""

    # What most chargers can upload with, for those that do not say.
    usual_log_scheme: ClassVar[Literal["http", "ftp"]]

    @abstractmethod
    def update_firmware(
        self, options: TransferOptions, at: str, signed: SignedFirmware | None
    ) -> Request: ...

    @abstractmethod
    def get_log(
        self, options: TransferOptions, kind: LogType | None, start: str | None, stop: str | None
    ) -> Request:
        """Without `kind`, this asks for diagnostics in the way that most chargers support."""

    @abstractmethod
    def file_name(self, reply: Reply) -> str:
        """The name of the log that the charger will upload. It is empty if the charger has no log."""

    @abstractmethod
    def request_id(self, request: Request) -> int | None:
        """The id that the charger repeats when it reports on this request."""


class FirmwarePublishing(Capability, ABC):
    """A local controller downloads firmware once and offers it to its chargers. `checksum` is MD5, in hex."""

    @abstractmethod
    def publish(self, options: TransferOptions, checksum: str) -> Request: ...

    @abstractmethod
    def unpublish(self, checksum: str) -> Request: ...

    @abstractmethod
    def published_urls(self, event: TransferEvent) -> list[str]: ...
