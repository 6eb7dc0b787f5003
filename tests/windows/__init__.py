"""The zip for Windows: how it is built, and its tests under Wine."""
