"""One folder for each protocol, and what they share. These are the ids that JSON and the stores use."""

OCPP16 = "ocpp1.6"
OCPP201 = "ocpp2.0.1"
OCPP21 = "ocpp2.1"
KCHARGER = "kcharger"

OCPP2 = (OCPP201, OCPP21)
ALL_OCPP = (OCPP16, *OCPP2)
