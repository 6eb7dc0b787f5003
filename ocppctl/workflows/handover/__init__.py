"""The end of a visit: recording every change to a charger, and undoing it."""
