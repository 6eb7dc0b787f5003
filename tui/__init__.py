"""The full-screen monitor. Private."""

import os

# Textual paints only after a change, but then waits up to two frames before it paints again. At its usual
# rate, that would delay a key which comes just after a paint. The setting is read when Textual is imported.
os.environ.setdefault("TEXTUAL_FPS", "250")
