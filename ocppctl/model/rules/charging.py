"""Rules about what a charger reports of its connectors, transactions and meters."""

from ocppctl.model.rules.rule import Rule

RULES = {
    "illegal-transition": Rule(
        "warning",
        "4.9",
        "A status was skipped or wrongly sent. A MinimumStatusDuration above 0 can cause this.",
    ),
    "connector-zero": Rule(
        "warning",
        "4.9",
        "Connector 0 is the charger itself: it is Available, Unavailable or Faulted, and never charges.",
    ),
    "bad-connector": Rule("warning", "3.8", "Connectors are numbered from 1, with 0 for the charger itself."),
    "ev-communication-status": Rule(
        "warning",
        "4.9",
        "EVCommunicationError goes only with Preparing, SuspendedEV, SuspendedEVSE or Finishing.",
    ),
    "repeated-message": Rule(
        "info", "3.7.1", "Legal: the charger missed our answer. If it keeps happening, check the signal."
    ),
    "unknown-transaction": Rule(
        "warning",
        "4.8",
        "Expected for a charge that began under another backend. Otherwise the charger lost our id.",
    ),
    "stop-without-start": Rule(
        "warning",
        "4.10",
        "Its energy is unknown. Look for a free-charging mode, or a start sent to another backend.",
    ),
    "stop-id-inferred": Rule(
        "warning", "4.10", "Typical of a charge begun offline. Other backends will leave it open for ever."
    ),
    "conflicting-stop": Rule("warning", "4.10", "The first stop stands. The second is in the log."),
    "start-without-stop": Rule(
        "warning", "4.10", "The charger probably lost power or its queue. The last energy seen is kept."
    ),
    "sample-not-number": Rule("warning", "7.43", "Stored as text and left out of power and energy."),
    "sample-unit": Rule("warning", "7.43", "Stored as reported and left out of power and energy."),
    "sample-unit-assumed": Rule(
        "info", "7.43", "Read in the measurand's base unit. Check that the figures make sense."
    ),
    "signed-data": Rule("info", "7.46", "Stored as it came, not verified, and left out of power and energy."),
    "mixed-baselines": Rule(
        "warning",
        "4.7",
        "A backend that subtracts meterStart from the samples will show nonsense during the charge.",
    ),
    "register-backwards": Rule(
        "warning", "3.16", "An energy register only rises. Check the meter and its wiring to the controller."
    ),
    "register-jump": Rule(
        "warning", "3.16", "Often a failed read of the meter. Check its wiring to the controller."
    ),
    "stop-energy-doubtful": Rule(
        "warning",
        "4.10",
        "Shown as reported. Check that meterStart and meterStop are in Wh and from one register.",
    ),
    "energy-power-mismatch": Rule(
        "warning",
        "7.45",
        "Figures are shown as reported. Check the meter's unit, its CT ratio and its phases.",
    ),
    "power-while-not-charging": Rule(
        "warning",
        "4.9",
        "The status or the meter is wrong, or the contactor is stuck. Treat the outlet as live.",
    ),
    "charging-without-power": Rule(
        "info", "4.9", "The car may be full or waiting. Otherwise check the contactor and the meter.", "event"
    ),
    "charging-without-transaction": Rule(
        "warning",
        "4.8",
        "No backend can bill this charge. Look for a free-charging mode, or for refused vendor messages.",
        "event",
    ),
    "power-current-mismatch": Rule(
        "warning", "7.31", "Figures are shown as reported. Check the meter's units, its CTs and its phases."
    ),
    "power-reversed": Rule(
        "warning",
        "7.31",
        "Unless the car feeds power back, a CT or the meter is wired the wrong way round.",
        "event",
    ),
    "over-offer": Rule(
        "warning",
        "7.31",
        "The car ignores the limit, or a figure is wrong. Measure the current before a fuse trips.",
        "event",
    ),
}
