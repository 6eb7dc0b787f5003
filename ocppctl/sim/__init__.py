"""Simulated OCPP chargers and K Chargers, and the site of the demo."""
