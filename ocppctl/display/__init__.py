"""Plain-text forms of values, events and plots that all front ends share."""
