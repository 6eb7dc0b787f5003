"""The single definition of every operation. Light to import: each command loads it."""
