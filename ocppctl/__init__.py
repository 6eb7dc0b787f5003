"""A field console for EV chargers.

The public Python surface is `ocppctl.client.Client` and the classes in `ocppctl.errors`.
Everything else is private and may change in any release.
"""

__version__ = "0.2.0"
