"""One-shot commands and the shell. Private."""
