"""The one unit that every wait in the tests is a multiple of."""

import os

WAIT_TIMEOUT_S = float(os.environ.get("OCPPCTL_TEST_WAIT_TIMEOUT", "30"))
