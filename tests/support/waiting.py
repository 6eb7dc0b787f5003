"""The one unit that every wait in the tests is a multiple of."""

import os

PATIENCE_S = float(os.environ.get("OCPPCTL_TEST_PATIENCE", "30"))
