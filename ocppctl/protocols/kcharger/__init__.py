"""The KLINELEX K Charger protocol: codec and conversation. No sockets."""
