"""`python -m ocppctl`."""

from importlib import import_module

import_module("ocppctl.commands.main").main()
