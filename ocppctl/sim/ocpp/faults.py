"""The ways in which the simulator can be told to misbehave."""

TRIGGER_FAULTS = {
    "BootNotification": "ignores-trigger-boot",
    "DiagnosticsStatusNotification": "ignores-trigger-diagnostics",
    "FirmwareStatusNotification": "ignores-trigger-firmware",
    "Heartbeat": "ignores-trigger-heartbeat",
    "MeterValues": "ignores-trigger-meter",
    "StatusNotification": "ignores-trigger-status",
}

FAULTS = {
    "empty-boot": "Boots with an empty vendor and model, and no serial number or firmware version.",
    "wrong-clock": "The clock is two hours slow.",
    "no-heartbeat": "Never sends a heartbeat, even when asked for one.",
    "slow-replies": "Takes seconds to answer each request.",
    "missing-key": "Lacks the required key ConnectionTimeOut.",
    "wrong-key-type": "Reports the whole-number key ResetRetries as 'three'.",
    "wrong-connector-count": "Claims one connector more than it has.",
    "ignores-triggers": "Accepts every trigger and sends nothing.",
    **{
        name: f"Accepts a trigger for {message} and sends nothing."
        for message, name in TRIGGER_FAULTS.items()
    },
    "bad-voltage": "Measures about 160 V on each phase.",
    "bad-frequency": "Measures about 43 Hz.",
    "phase-imbalance": "L3 sags to about 208 V and carries a third of the current of the others.",
    "register-backwards": "The energy register is lower at every reading.",
    "bad-list-version": "Reports its local list's version as -7.",
    "bad-composite": "The composite schedule starts late, runs backwards and has a negative limit.",
    "schema-violations": "Status notifications have a text connectorId and an unknown field.",
    "ignores-availability": "Accepts a change of availability and stays as it was.",
    "forgets-setting": "Accepts a new setting and keeps the old value.",
    "ignores-reservations": "Accepts a reservation and reserves nothing.",
    "ignores-remote-start": "Accepts a remote start and starts nothing.",
    "ignores-limits": "Accepts charging profiles and keeps charging at full power.",
    "ignores-remote-stop": "Accepts a remote stop and keeps charging.",
    "energy-mismatch": "The register counts three times the energy that the measured power gives.",
    "alters-signed-reading": "Signs its readings, and then adds 1 kWh to the one that ends a charge.",
    "unlock-fails": "Cannot unlock a connector.",
    "never-returns": "Stays off after a reset or a firmware update.",
    "firmware-not-installed": "Downloads firmware and reboots, but comes back with the old version.",
    "never-fetches": "Accepts firmware and log requests and never contacts the file server.",
    "dead-card-reader": "Does not react to a card.",
    "accepts-unknown-card": "Charges for a card that the central system refuses.",
    "ignores-unplug": "Does not notice that the car is unplugged, so the transaction stays open.",
    "ignores-emergency-stop": "Keeps charging when the emergency stop is pressed.",
    "loses-transaction-at-power-cut": "Never reports the end of a transaction that a power cut stopped.",
    "drops-offline-queue": "Never sends the transaction messages from the time when it was offline.",
    "reorders-offline-queue": "Sends the transaction messages from the time offline in reverse order.",
}

# Why each of these has no meaning in OCPP 2.
ONLY_FOR_1_6 = {
    "ignores-trigger-boot": "A station whose boot was accepted must reject that trigger (F06.FR.17).",
}
