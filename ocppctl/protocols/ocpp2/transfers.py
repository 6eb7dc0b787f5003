"""Firmware and logs in OCPP 2.x (blocks L and N01)."""

from ocppctl.core.events import TransferEvent
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.transfers import FirmwarePublishing, SignedFirmware, TransferOptions
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocppj.transfers import OcppTransfers, retry_fields

_PUBLISH_HINTS = {
    "Rejected": "Only a local controller publishes firmware. For a charger, use `update-firmware`."
}
_UNPUBLISH_HINTS = {
    "NoFirmware": "The local controller has published no file with this checksum.",
    "DownloadOngoing": "A charger is still downloading the file. Try again later.",
}


class Ocpp2Transfers(OcppTransfers):
    usual_log_scheme = "http"  # N01.FR.14

    def update_firmware(self, options: TransferOptions, at: str, signed: SignedFirmware | None) -> Request:
        request = super().update_firmware(options, at, signed)
        if signed:
            return request
        advice = "If the charger accepts only signed firmware, use `signed-update-firmware`."
        hints = {"Rejected": f"{request.hints['Rejected']} {advice}", "InvalidCertificate": advice}
        return request._replace(hints={**request.hints, **hints})


class Ocpp2FirmwarePublishing(FirmwarePublishing):
    def publish(self, options: TransferOptions, checksum: str) -> Request:
        payload = {"location": options.url, "checksum": checksum, "requestId": options.request_id}
        return Request("PublishFirmware", payload | retry_fields(options), _PUBLISH_HINTS)

    def unpublish(self, checksum: str) -> Request:
        return Request("UnpublishFirmware", {"checksum": checksum}, _UNPUBLISH_HINTS)

    def published_urls(self, event: TransferEvent) -> list[str]:
        return [str(url) for url in event.details.get("location") or ()]


AREA = Area(capabilities=(Ocpp2Transfers, Ocpp2FirmwarePublishing))
