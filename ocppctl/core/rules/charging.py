"""Rules about what a charger reports of its connectors, transactions and meters."""

from ocppctl.core.rules.rule import define_rule

ILLEGAL_TRANSITION = define_rule(
    "illegal-transition",
    "warning",
    "4.9",
    "The charger skipped a status or sent a wrong one. A MinimumStatusDuration above 0 can cause this.",
)
CONNECTOR_ZERO = define_rule(
    "connector-zero",
    "warning",
    "4.9",
    "Connector 0 means the whole charger. "
    "The status of connector 0 can only be Available, Unavailable or Faulted.",
)
BAD_CONNECTOR = define_rule(
    "bad-connector", "warning", "3.8", "Connectors are numbered from 1, with 0 for the charger itself."
)
EV_COMMUNICATION_STATUS = define_rule(
    "ev-communication-status",
    "warning",
    "4.9",
    "EVCommunicationError is allowed only with Preparing, SuspendedEV, SuspendedEVSE or Finishing.",
)
REPEATED_MESSAGE = define_rule(
    "repeated-message",
    "info",
    "3.7.1",
    "This is allowed when the charger has missed the answer. If it happens often, check the signal.",
    timing=True,
)
UNKNOWN_TRANSACTION = define_rule(
    "unknown-transaction",
    "warning",
    "4.8",
    "This is normal if the charge began with another backend. Otherwise the charger has lost the id.",
)
STOP_WITHOUT_START = define_rule(
    "stop-without-start",
    "warning",
    "4.10",
    "The energy is unknown. Look for a free-charging mode, or a start that went to another backend.",
)
STOP_ID_INFERRED = define_rule(
    "stop-id-inferred",
    "warning",
    "4.10",
    "This is typical of a charge that began offline. Other backends may never close the transaction.",
)
CONFLICTING_STOP = define_rule(
    "conflicting-stop", "warning", "4.10", "ocppctl uses the first stop. The second stop is in the log."
)
START_WITHOUT_STOP = define_rule(
    "start-without-stop",
    "warning",
    "4.10",
    "The charger probably lost power or its queue. ocppctl keeps the last energy reading.",
)
SAMPLE_NOT_NUMBER = define_rule(
    "sample-not-number",
    "warning",
    "7.43",
    "ocppctl stores the value as text and does not use it for power or energy.",
)
SAMPLE_UNIT = define_rule(
    "sample-unit",
    "warning",
    "7.43",
    "ocppctl stores the value as reported and does not use it for power or energy.",
)
SAMPLE_UNIT_ASSUMED = define_rule(
    "sample-unit-assumed",
    "info",
    "7.43",
    "ocppctl assumes the base unit of the measurand. Check that the values are plausible.",
)
SIGNED_DATA = define_rule(
    "signed-data",
    "info",
    "7.46",
    "`ocppctl verify-meter ID` checks the signatures, and compares the signed energy with the transaction's.",
)
MIXED_BASELINES = define_rule(
    "mixed-baselines",
    "warning",
    "4.7",
    "A backend that subtracts meterStart from the samples will show wrong energy during the charge.",
)
REGISTER_BACKWARDS = define_rule(
    "register-backwards",
    "warning",
    "3.16",
    "An energy register must never decrease. Check the meter and its wiring to the controller.",
)
REGISTER_JUMP = define_rule(
    "register-jump",
    "warning",
    "3.16",
    "The cause is often a failed read of the meter. Check the meter's wiring to the controller.",
)
STOP_ENERGY_DOUBTFUL = define_rule(
    "stop-energy-doubtful",
    "warning",
    "4.10",
    "The energy is shown as reported. Check that the start and stop values are Wh of the same register.",
)
ENERGY_POWER_MISMATCH = define_rule(
    "energy-power-mismatch",
    "warning",
    "7.45",
    "The values are shown as reported. Check the meter's unit, its CT ratio and its phases.",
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
    "The values are shown as reported. Check the meter's units, its CTs and its phases.",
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
    "The car ignores the limit, or a reported value is wrong. Measure the current before a fuse trips.",
    "event",
)
EVENTS_MISSING = define_rule(
    "events-missing",
    "warning",
    "2.0.1 E01.FR.07",
    "The charger skipped numbers, or sent the events to another backend. A backend may wait for them.",
)
EARLIER_TRANSACTION = define_rule(
    "earlier-transaction",
    "warning",
    "3.7",
    "The charger's own backend will never get these messages, so it cannot bill them. `ocppctl handover` "
    "lists them. To prevent this, use `serve --relay URL` or `serve --registration pending`.",
    "event",
)
