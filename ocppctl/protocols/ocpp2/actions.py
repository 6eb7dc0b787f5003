"""The actions of OCPP 2.0.1 that a central system sends, and those that OCPP 2.1 adds."""

TO_STATION = (
    "CancelReservation",
    "CertificateSigned",
    "ChangeAvailability",
    "ClearCache",
    "ClearChargingProfile",
    "ClearDisplayMessage",
    "ClearVariableMonitoring",
    "CostUpdated",
    "CustomerInformation",
    "DataTransfer",
    "DeleteCertificate",
    "GetBaseReport",
    "GetChargingProfiles",
    "GetCompositeSchedule",
    "GetDisplayMessages",
    "GetInstalledCertificateIds",
    "GetLocalListVersion",
    "GetLog",
    "GetMonitoringReport",
    "GetReport",
    "GetTransactionStatus",
    "GetVariables",
    "InstallCertificate",
    "PublishFirmware",
    "RequestStartTransaction",
    "RequestStopTransaction",
    "ReserveNow",
    "Reset",
    "SendLocalList",
    "SetChargingProfile",
    "SetDisplayMessage",
    "SetMonitoringBase",
    "SetMonitoringLevel",
    "SetNetworkProfile",
    "SetVariableMonitoring",
    "SetVariables",
    "TriggerMessage",
    "UnlockConnector",
    "UnpublishFirmware",
    "UpdateFirmware",
)
TO_STATION_21 = (
    *TO_STATION,
    "AFRRSignal",
    "AdjustPeriodicEventStream",
    "ChangeTransactionTariff",
    "ClearDERControl",
    "ClearTariffs",
    "GetDERControl",
    "GetPeriodicEventStream",
    "GetTariffs",
    "NotifyAllowedEnergyTransfer",
    "NotifyWebPaymentStarted",
    "RequestBatterySwap",
    "SetDERControl",
    "SetDefaultTariff",
    "UpdateDynamicSchedule",
    "UsePriorityCharging",
)
# The actions that take the place of those of OCPP 1.6.
RENAMED = {
    "ChangeConfiguration": "SetVariables",
    "ExtendedTriggerMessage": "TriggerMessage",
    "GetConfiguration": "GetVariables",
    "GetDiagnostics": "GetLog",
    "RemoteStartTransaction": "RequestStartTransaction",
    "RemoteStopTransaction": "RequestStopTransaction",
    "SignedUpdateFirmware": "UpdateFirmware",
}
# These leave a station as it is, and these can end or prevent a charge.
READS = ("TriggerMessage", *(action for action in TO_STATION_21 if action.startswith("Get")))
DISRUPTIVE = ("Reset", "RequestStopTransaction", "UnlockConnector", "UpdateFirmware", "SetNetworkProfile")

# After its retries a station discards a TransactionEvent (E13.FR.04), so these always get a normal reply.
DURABLE = {"MeterValues": False, "TransactionEvent": True}
RESTARTING = frozenset({"Reset", "UpdateFirmware", "CertificateSigned"})
