"""Keys, certificates and the masking of secrets."""
