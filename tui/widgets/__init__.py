"""Building blocks that know nothing of chargers."""
