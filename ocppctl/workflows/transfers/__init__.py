"""Firmware updates and log uploads: hosting the file, and following the charger to the end."""
