"""The waits that several workflows share."""

# How long a charger may take to boot again.
BOOT_S = 300
# How long a person may take to plug in the car.
PLUG_IN_S = 120
# How long the end of a transaction may take to follow the end of its charge.
END_MAY_FOLLOW_S = 2
