"""OCPP-J 1.6: frames, tolerant reading, answers and request rules. No sockets."""
