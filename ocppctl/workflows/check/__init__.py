"""The commissioning check. A test returns the reason why it passed, or raises its other result."""
