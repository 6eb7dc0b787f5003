"""Workflows for K Chargers."""
