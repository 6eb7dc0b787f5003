"""Charging profiles: building them, adapting them to a charger, and showing what they add up to."""
