"""Reading, changing, saving and comparing a charger's settings."""
