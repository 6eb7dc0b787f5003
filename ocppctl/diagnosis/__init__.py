"""Why a charge did not start, stopped or was slow, worked out from the stored history alone."""
