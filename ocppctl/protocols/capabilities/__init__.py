"""The interfaces through which workflows act on a charger, whichever protocol it speaks."""
