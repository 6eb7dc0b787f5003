"""Firmware and logs in OCPP 1.6, which has a plain request for each and another in its whitepaper."""

from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.transfers import LogType, SignedFirmware, TransferOptions
from ocppctl.protocols.ocppj.transfers import OcppTransfers, retry_fields


class Ocpp16Transfers(OcppTransfers):
    usual_log_scheme = "ftp"

    def update_firmware(self, options: TransferOptions, at: str, signed: SignedFirmware | None) -> Request:
        if signed:
            return super().update_firmware(options, at, signed)._replace(action="SignedUpdateFirmware")
        payload = {"location": options.url, "retrieveDate": at, **retry_fields(options)}
        return Request("UpdateFirmware", payload)

    def get_log(
        self, options: TransferOptions, kind: LogType | None, start: str | None, stop: str | None
    ) -> Request:
        if kind is None:
            payload = {"location": options.url, "startTime": start, "stopTime": stop, **retry_fields(options)}
            return Request("GetDiagnostics", payload)
        request = super().get_log(options, kind, start, stop)
        rejected = f"{request.hints['Rejected']} Try `ocppctl get-diagnostics`."
        return request._replace(hints={**request.hints, "Rejected": rejected})
