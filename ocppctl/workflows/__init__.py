"""What each operation does, from one call to a job of many steps."""
