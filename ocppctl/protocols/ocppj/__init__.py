"""What all versions of OCPP-J share: frames, the call queue, payload repair, sessions and the relay."""
