"""Rules about what a charger reports of its connectors, transactions and meters."""

from ocppctl.core.rules.rule import define_rule

ILLEGAL_TRANSITION = define_rule(
    "illegal-transition",
    "warning",
    "4.9",
    "A status was skipped or wrongly sent. A MinimumStatusDuration above 0 can cause this.",
)
CONNECTOR_ZERO = define_rule(
    "connector-zero",
    "warning",
    "4.9",
    "Connector 0 is the charger itself: it is Available, Unavailable or Faulted, and never charges.",
)
BAD_CONNECTOR = define_rule(
    "bad-connector", "warning", "3.8", "Connectors are numbered from 1, with 0 for the charger itself."
)
EV_COMMUNICATION_STATUS = define_rule(
    "ev-communication-status",
    "warning",
    "4.9",
    "EVCommunicationError goes only with Preparing, SuspendedEV, SuspendedEVSE or Finishing.",
)
REPEATED_MESSAGE = define_rule(
    "repeated-message",
    "info",
    "3.7.1",
    "Legal: the charger missed our answer. If it keeps happening, check the signal.",
    timing=True,
)
UNKNOWN_TRANSACTION = define_rule(
    "unknown-transaction",
    "warning",
    "4.8",
    "Expected for a charge that began under another backend. Otherwise the charger lost our id.",
)
STOP_WITHOUT_START = define_rule(
    "stop-without-start",
    "warning",
    "4.10",
    "Its energy is unknown. Look for a free-charging mode, or a start sent to another backend.",
)
STOP_ID_INFERRED = define_rule(
    "stop-id-inferred",
    "warning",
    "4.10",
    "Typical of a charge begun offline. Other backends will leave it open for ever.",
)
CONFLICTING_STOP = define_rule(
    "conflicting-stop", "warning", "4.10", "The first stop stands. The second is in the log."
)
START_WITHOUT_STOP = define_rule(
    "start-without-stop",
    "warning",
    "4.10",
    "The charger probably lost power or its queue. The last energy seen is kept.",
)
SAMPLE_NOT_NUMBER = define_rule(
    "sample-not-number", "warning", "7.43", "Stored as text and left out of power and energy."
)
SAMPLE_UNIT = define_rule(
    "sample-unit", "warning", "7.43", "Stored as reported and left out of power and energy."
)
SAMPLE_UNIT_ASSUMED = define_rule(
    "sample-unit-assumed",
    "info",
    "7.43",
    "Read in the measurand's base unit. Check that the figures make sense.",
)
SIGNED_DATA = define_rule(
    "signed-data", "info", "7.46", "Stored as it came, not verified, and left out of power and energy."
)
MIXED_BASELINES = define_rule(
    "mixed-baselines",
    "warning",
    "4.7",
    "A backend that subtracts meterStart from the samples will show nonsense during the charge.",
)
REGISTER_BACKWARDS = define_rule(
    "register-backwards",
    "warning",
    "3.16",
    "An energy register only rises. Check the meter and its wiring to the controller.",
)
REGISTER_JUMP = define_rule(
    "register-jump",
    "warning",
    "3.16",
    "Often a failed read of the meter. Check its wiring to the controller.",
)
STOP_ENERGY_DOUBTFUL = define_rule(
    "stop-energy-doubtful",
    "warning",
    "4.10",
    "Shown as reported. Check that meterStart and meterStop are in Wh and from one register.",
)
ENERGY_POWER_MISMATCH = define_rule(
    "energy-power-mismatch",
    "warning",
    "7.45",
    "Figures are shown as reported. Check the meter's unit, its CT ratio and its phases.",
)
POWER_WHILE_NOT_CHARGING = define_rule(
    "power-while-not-charging",
    "warning",
    "4.9",
    "The status or the meter is wrong, or the contactor is stuck. Treat the outlet as live.",
)
CHARGING_WITHOUT_POWER = define_rule(
    "charging-without-power",
    "info",
    "4.9",
    "The car may be full or waiting. Otherwise check the contactor and the meter.",
    "event",
)
CHARGING_WITHOUT_TRANSACTION = define_rule(
    "charging-without-transaction",
    "warning",
    "4.8",
    "No backend can bill this charge. Look for a free-charging mode, or for refused vendor messages.",
    "event",
)
POWER_CURRENT_MISMATCH = define_rule(
    "power-current-mismatch",
    "warning",
    "7.31",
    "Figures are shown as reported. Check the meter's units, its CTs and its phases.",
)
POWER_REVERSED = define_rule(
    "power-reversed",
    "warning",
    "7.31",
    "Unless the car feeds power back, a CT or the meter is wired the wrong way round.",
    "event",
)
OVER_OFFER = define_rule(
    "over-offer",
    "warning",
    "7.31",
    "The car ignores the limit, or a figure is wrong. Measure the current before a fuse trips.",
    "event",
)
