"""Why a transaction ended, in the words of OCPP 1.6 and those that 2.x adds."""

from ocppctl.core.statuses import OpenEnum


class StopReason(OpenEnum):
    LOCAL = "Local"
    REMOTE = "Remote"
    EV_DISCONNECTED = "EVDisconnected"
    UNLOCK_COMMAND = "UnlockCommand"
    DEAUTHORIZED = "DeAuthorized"
    EMERGENCY_STOP = "EmergencyStop"
    POWER_LOSS = "PowerLoss"
    REBOOT = "Reboot"
    HARD_RESET = "HardReset"
    SOFT_RESET = "SoftReset"
    OTHER = "Other"
    IMMEDIATE_RESET = "ImmediateReset"
    GROUND_FAULT = "GroundFault"
    OVERCURRENT_FAULT = "OvercurrentFault"
    POWER_QUALITY = "PowerQuality"
    TIMEOUT = "Timeout"
    STOPPED_BY_EV = "StoppedByEV"
    SOC_LIMIT_REACHED = "SOCLimitReached"
    ENERGY_LIMIT_REACHED = "EnergyLimitReached"
    TIME_LIMIT_REACHED = "TimeLimitReached"


RESETS = (StopReason.HARD_RESET, StopReason.SOFT_RESET, StopReason.IMMEDIATE_RESET)
RESTARTS = (StopReason.POWER_LOSS, StopReason.REBOOT, *RESETS)
