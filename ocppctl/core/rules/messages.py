"""Rules about the framing and the content of OCPP messages."""

from ocppctl.core.rules.rule import define_rule

_STRICT = "A strict backend will refuse the whole message."

INVALID_JSON = define_rule(
    "invalid-json",
    "error",
    "OCPP-J 4.1",
    "This is a firmware fault. ocppctl used the parts that it could read, and marked them as repaired.",
)
STRAY_FRAME = define_rule(
    "stray-frame",
    "warning",
    "OCPP-J 4.1.3",
    "ocppctl ignored the frame. If the frame is a keep-alive, use WebSocketPingInterval instead.",
)
BAD_CHARACTERS = define_rule(
    "bad-characters",
    "warning",
    "OCPP-J 4.1.2",
    f"The cause is often an unset or unterminated string. {_STRICT}",
)
BINARY_FRAME = define_rule(
    "binary-frame",
    "warning",
    "OCPP-J 4.1.2",
    "ocppctl read the frame as text. Many backends ignore binary frames.",
)
FRAME_SHAPE = define_rule(
    "frame-shape", "warning", "OCPP-J 4.2", f"ocppctl used the parts that it could understand. {_STRICT}"
)
MESSAGE_ID = define_rule(
    "message-id",
    "warning",
    "OCPP-J 4.1.4",
    "A message id must be a string of 1 to 36 characters. ocppctl answers with the same id.",
)
UNKNOWN_ACTION = define_rule(
    "unknown-action",
    "warning",
    "OCPP-J 4.2.3",
    "The action does not exist in this OCPP version. Check the version that the charger is set to.",
)
CALL_UNANSWERED = define_rule(
    "call-unanswered",
    "warning",
    "OCPP-J 4.1.1",
    "Try a longer --timeout. ocppctl never repeats a call automatically.",
    timing=True,
)
DROPPED_AFTER_CALL = define_rule(
    "dropped-after-call",
    "warning",
    "OCPP-J 4.1.1",
    "Unless the charger was told to restart, this call may crash it. ocppctl does not repeat the call.",
    timing=True,
)
LATE_REPLY = define_rule(
    "late-reply", "warning", "OCPP-J 4.1.1", "Give this charger a longer --timeout.", timing=True
)
UNMATCHED_REPLY = define_rule(
    "unmatched-reply",
    "warning",
    "OCPP-J 4.1.4",
    "A reply must carry the id of its call. `ocppctl log` shows the reply.",
)
WRONG_TYPE = define_rule(
    "wrong-type", "warning", "6", f"ocppctl converts the value if its meaning is clear. {_STRICT}"
)
MISSING_FIELD = define_rule("missing-field", "warning", "6", f"ocppctl shows the value as unknown. {_STRICT}")
UNKNOWN_FIELD = define_rule("unknown-field", "warning", "6", f"The field is kept in the log. {_STRICT}")
UNKNOWN_VALUE = define_rule(
    "unknown-value", "warning", "7", f"ocppctl corrects only the spelling of a value. {_STRICT}"
)
TOO_LONG = define_rule("too-long", "warning", "7.15", f"ocppctl keeps the whole value. {_STRICT}")
EMPTY_VALUE = define_rule("empty-value", "warning", "6", f"ocppctl treats the field as absent. {_STRICT}")
TIME_FORMAT = define_rule(
    "time-format",
    "warning",
    "3.15",
    "If ocppctl cannot read a time, it uses the time when the message arrived.",
)
TIME_WITHOUT_ZONE = define_rule(
    "time-without-zone",
    "warning",
    "3.14",
    "ocppctl reads the time as UTC. If times look wrong, set the charger's time zone to UTC.",
)
CLOCK_UNSET = define_rule(
    "clock-unset",
    "warning",
    "4.6",
    "ocppctl uses the time of arrival. The charger should set its clock from the backend's replies.",
)
CLOCK_DRIFT = define_rule(
    "clock-drift",
    "warning",
    "4.6",
    "Check the charger's time zone and NTP settings, and this laptop's clock.",
    timing=True,
)
WRONG_VERSION = define_rule(
    "wrong-version",
    "error",
    "OCPP-J 3.1.2",
    "Choose one OCPP version in the charger's settings, or offer it only the version of its messages "
    "with `serve --ocpp-versions`.",
)
REPLY_REJECTED = define_rule(
    "reply-rejected",
    "warning",
    "2.1 Part 4, 4.2.3",
    "The charger could not use the answer to its message. `ocppctl log` shows that answer.",
    "event",
)
