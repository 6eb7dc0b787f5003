"""The end of a visit: undoing the changes that the console recorded."""
