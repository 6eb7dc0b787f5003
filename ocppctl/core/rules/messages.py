"""Rules about the framing and the content of OCPP messages."""

from ocppctl.core.rules.rule import define_rule

_STRICT = "A strict backend will refuse the whole message."

INVALID_JSON = define_rule(
    "invalid-json",
    "error",
    "OCPP-J 4.1",
    "A firmware fault. Whatever could be salvaged is marked as repaired.",
)
STRAY_FRAME = define_rule(
    "stray-frame",
    "warning",
    "OCPP-J 4.1.3",
    "Ignored here. If it is a keep-alive, use WebSocketPingInterval instead.",
)
BAD_CHARACTERS = define_rule(
    "bad-characters",
    "warning",
    "OCPP-J 4.1.2",
    f"Often an unset or unterminated text in the charger. {_STRICT}",
)
BINARY_FRAME = define_rule(
    "binary-frame", "warning", "OCPP-J 4.1.2", "Read as text here. Many backends ignore binary frames."
)
FRAME_SHAPE = define_rule(
    "frame-shape", "warning", "OCPP-J 4.2", f"Read as far as its meaning is plain. {_STRICT}"
)
MESSAGE_ID = define_rule(
    "message-id",
    "warning",
    "OCPP-J 4.1.4",
    "An id is a text of 1 to 36 characters. We answer with the id as it came.",
)
UNKNOWN_ACTION = define_rule(
    "unknown-action",
    "warning",
    "OCPP-J 4.2.3",
    "Answered with an error. Check that the charger is set to OCPP 1.6.",
)
CALL_UNANSWERED = define_rule(
    "call-unanswered",
    "warning",
    "OCPP-J 4.1.1",
    "Try a longer --timeout. The call is never repeated on its own.",
    timing=True,
)
DROPPED_AFTER_CALL = define_rule(
    "dropped-after-call",
    "warning",
    "OCPP-J 4.1.1",
    "Unless it was told to restart, this call may crash it. It is never repeated on its own.",
    timing=True,
)
LATE_REPLY = define_rule(
    "late-reply", "warning", "OCPP-J 4.1.1", "Give this charger a longer --timeout.", timing=True
)
UNMATCHED_REPLY = define_rule(
    "unmatched-reply",
    "warning",
    "OCPP-J 4.1.4",
    "A reply must carry the id of its call. Read it with `ocppctl log`.",
)
WRONG_TYPE = define_rule(
    "wrong-type", "warning", "6", f"Converted here where its meaning is plain. {_STRICT}"
)
MISSING_FIELD = define_rule("missing-field", "warning", "6", f"Shown as unknown. {_STRICT}")
UNKNOWN_FIELD = define_rule("unknown-field", "warning", "6", f"Kept in the log. {_STRICT}")
UNKNOWN_VALUE = define_rule(
    "unknown-value", "warning", "7", f"Shown as it came, unless only its spelling is off. {_STRICT}"
)
TOO_LONG = define_rule("too-long", "warning", "7.15", f"Kept here. {_STRICT}")
EMPTY_VALUE = define_rule("empty-value", "warning", "6", f"Treated as absent. {_STRICT}")
TIME_FORMAT = define_rule(
    "time-format", "warning", "3.15", "Where a time cannot be read, the time of arrival is used."
)
TIME_WITHOUT_ZONE = define_rule(
    "time-without-zone", "warning", "3.14", "Read as UTC. Set the charger's time zone to UTC if it seems off."
)
CLOCK_UNSET = define_rule(
    "clock-unset",
    "warning",
    "4.6",
    "The time of arrival is used. The charger should set its clock from our replies.",
)
CLOCK_DRIFT = define_rule(
    "clock-drift",
    "warning",
    "4.6",
    "Check the charger's time zone and NTP settings, and this laptop's clock.",
    timing=True,
)
