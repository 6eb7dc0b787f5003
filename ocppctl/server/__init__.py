"""The running console: its listeners and the control methods."""
