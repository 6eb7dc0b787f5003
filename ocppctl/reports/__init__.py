"""HTML reports: single files that need nothing else, and run nothing."""
