"""The bounds that keep one charger or viewer from delaying the others. docs/security.md explains each."""

FRAME_BYTES = 2 * 2**20
RECOVERY_BYTES = 128 * 2**10
NESTING = 32
FRAME_CONTAINERS = 50_000
FRAME_COMMAS = 200_000
HANDSHAKE_BYTES = 16 * 2**10
HANDSHAKE_S = 20
HANDSHAKES_AT_ONCE = 10_000
IDENTITY_CHARS = 200
KEPT_TEXT_CHARS = 1_000
MASKED_SEPARATORS = 100_000

# A frame costs one unit, plus one for each KiB, or one for each 0.1 ms of processor time if that is more.
RATE_UNITS_PER_S = 1_000
RATE_BURST_UNITS = 50_000
UNSENT_BYTES = 8 * 2**20

CHARGERS = 20_000
CONNECTORS = 128
FINDINGS_PER_CHARGER = 200
FINDINGS = 50_000
# For each charger, a diagnosis keeps this many attempts, and as many drops, statuses and sets of profiles.
DIAGNOSED_ITEMS = 2_000

EVENT_QUEUE = 10_000
CONTROL_LINE_BYTES = 62 * 2**20
UNSTORED_BYTES = 32 * 2**20
# A tag in OCPP 1.6, and a tag with a type, which OCPP 2.x can carry.
TAG_CHARS = 20
TYPED_TAG_CHARS = 255
