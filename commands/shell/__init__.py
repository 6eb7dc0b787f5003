"""The interactive shell, and scripts in its syntax."""
