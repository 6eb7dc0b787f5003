"""The registry (what the operator entered) and the journal (what chargers reported)."""
