"""Completion for the shell, the TUI's command line and the system's shells."""

from .listing import Candidate, complete

__all__ = ["Candidate", "complete"]
