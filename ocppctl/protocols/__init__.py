"""One folder for each protocol, and what they share. These are the ids that JSON and the stores use."""

OCPP16 = "ocpp1.6"
KCHARGER = "kcharger"
