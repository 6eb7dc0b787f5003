"""The messages of OCPP 1.6, with those of its Security Whitepaper."""
