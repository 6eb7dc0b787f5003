"""The messages of OCPP 2.0.1 and 2.1, and the state that only those versions have."""
