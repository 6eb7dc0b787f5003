"""Charging profiles: making them, fitting them to a charger, and showing what they add up to."""
