"""OCPP 1.6 and its Security Whitepaper."""
