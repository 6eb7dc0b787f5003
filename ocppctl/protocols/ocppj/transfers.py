"""The transfer requests that OCPP 2.x took over from the Security Whitepaper of OCPP 1.6."""

from ocppctl.core import Json
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.transfers import LogType, SignedFirmware, TransferOptions, Transfers

_FIRMWARE_HINTS = {
    "Rejected": "The charger may be busy with a transaction or another update. Try again when it is idle.",
    "InvalidCertificate": (
        "The charger does not trust --certificate. "
        "`install-certificate CHARGER ROOT --type manufacturer` installs the manufacturer's root."
    ),
    "RevokedCertificate": "Ask the manufacturer for firmware signed with a current certificate.",
    "AcceptedCanceled": "The charger cancelled an earlier update to start this one.",
}
_LOG_HINTS = {
    "Rejected": "The charger may not keep this log, or may have no entries in that period.",
    "AcceptedCanceled": "The charger cancelled an earlier upload to start this one.",
}


class OcppTransfers(Transfers):
    def update_firmware(self, options: TransferOptions, at: str, signed: SignedFirmware | None) -> Request:
        firmware = {"location": options.url, "retrieveDateTime": at}
        if signed:
            firmware |= {"signingCertificate": signed.certificate, "signature": signed.signature}
            if signed.install_at:
                firmware["installDateTime"] = signed.install_at
        payload = {"requestId": options.request_id, "firmware": firmware, **retry_fields(options)}
        return Request("UpdateFirmware", payload, _FIRMWARE_HINTS)

    def get_log(
        self, options: TransferOptions, kind: LogType | None, start: str | None, stop: str | None
    ) -> Request:
        log = {"remoteLocation": options.url, "oldestTimestamp": start, "latestTimestamp": stop}
        payload = {
            "logType": (kind or LogType.DIAGNOSTICS).value,
            "requestId": options.request_id,
            "log": {name: value for name, value in log.items() if value},
            **retry_fields(options),
        }
        return Request("GetLog", payload, _LOG_HINTS)

    def file_name(self, reply: Reply) -> str:
        return str(reply.payload.get("fileName") or reply.payload.get("filename") or "").strip()

    def request_id(self, request: Request) -> int | None:
        request_id: int | None = request.payload.get("requestId")
        return request_id


def retry_fields(options: TransferOptions) -> Json:
    return {"retries": options.retries, "retryInterval": options.retry_interval_s}
