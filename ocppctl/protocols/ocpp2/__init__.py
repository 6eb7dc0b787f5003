"""OCPP 2.0.1, and OCPP 2.1, which adds to it."""
