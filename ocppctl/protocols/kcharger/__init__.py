"""The KLINELEX K Charger protocol: codec and sessions. No sockets."""
