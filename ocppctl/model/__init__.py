"""What the console knows about, whichever protocol told it. No I/O."""
