"""The full-screen monitor. Private."""
