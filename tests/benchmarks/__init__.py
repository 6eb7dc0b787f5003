"""Benchmarks beside the peers, on loopback. `make bench` runs them; docs/performance.md has the method."""
