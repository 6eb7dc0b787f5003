"""The actions of OCPP 1.6 and its Security Whitepaper, by sender."""

FROM_CHARGER = (
    "Authorize",
    "BootNotification",
    "DataTransfer",
    "DiagnosticsStatusNotification",
    "FirmwareStatusNotification",
    "Heartbeat",
    "MeterValues",
    "StartTransaction",
    "StatusNotification",
    "StopTransaction",
    "LogStatusNotification",
    "SecurityEventNotification",
    "SignCertificate",
    "SignedFirmwareStatusNotification",
)
TO_CHARGER = (
    "CancelReservation",
    "ChangeAvailability",
    "ChangeConfiguration",
    "ClearCache",
    "ClearChargingProfile",
    "DataTransfer",
    "GetCompositeSchedule",
    "GetConfiguration",
    "GetDiagnostics",
    "GetLocalListVersion",
    "RemoteStartTransaction",
    "RemoteStopTransaction",
    "ReserveNow",
    "Reset",
    "SendLocalList",
    "SetChargingProfile",
    "TriggerMessage",
    "UnlockConnector",
    "UpdateFirmware",
    "CertificateSigned",
    "DeleteCertificate",
    "ExtendedTriggerMessage",
    "GetInstalledCertificateIds",
    "GetLog",
    "InstallCertificate",
    "SignedUpdateFirmware",
)
# These leave a charger as it is, and these can end or prevent a charge.
READS = tuple(
    action for action in TO_CHARGER if action.startswith("Get") or action.endswith("TriggerMessage")
)
DISRUPTIVE = ("Reset", "RemoteStopTransaction", "UnlockConnector", "UpdateFirmware", "SignedUpdateFirmware")

# These always get a normal reply, however wrong, or the charger's queue stalls (4.7, 4.8, 4.10).
DURABLE = {"MeterValues": False, "StartTransaction": True, "StopTransaction": True}
# After these a charger may well drop its connection.
RESTARTING = frozenset({"Reset", "UpdateFirmware", "SignedUpdateFirmware", "CertificateSigned"})
