"""Procedures for K Chargers."""
