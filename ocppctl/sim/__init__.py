"""Simulated chargers of both protocols."""
