"""Checking signed meter values in the Open Charge Metering Format (OCMF). No charger is asked here."""
