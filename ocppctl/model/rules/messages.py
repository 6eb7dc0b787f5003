"""Rules about the framing and the content of OCPP messages."""

from ocppctl.model.rules.rule import Rule

_STRICT = "A strict backend will refuse the whole message."

RULES = {
    "invalid-json": Rule(
        "error", "OCPP-J 4.1", "A firmware fault. Whatever could be salvaged is marked as repaired."
    ),
    "stray-frame": Rule(
        "warning", "OCPP-J 4.1.3", "Ignored here. If it is a keep-alive, use WebSocketPingInterval instead."
    ),
    "bad-characters": Rule(
        "warning", "OCPP-J 4.1.2", f"Often an unset or unterminated text in the charger. {_STRICT}"
    ),
    "binary-frame": Rule("warning", "OCPP-J 4.1.2", "Read as text here. Many backends ignore binary frames."),
    "frame-shape": Rule("warning", "OCPP-J 4.2", f"Read as far as its meaning is plain. {_STRICT}"),
    "message-id": Rule(
        "warning", "OCPP-J 4.1.4", "An id is a text of 1 to 36 characters. We answer with the id as it came."
    ),
    "unknown-action": Rule(
        "warning", "OCPP-J 4.2.3", "Answered with an error. Check that the charger is set to OCPP 1.6."
    ),
    "call-unanswered": Rule(
        "warning", "OCPP-J 4.1.1", "Try a longer --timeout. The call is never repeated on its own."
    ),
    "dropped-after-call": Rule(
        "warning",
        "OCPP-J 4.1.1",
        "Unless it was told to restart, this call may crash it. It is never repeated on its own.",
    ),
    "late-reply": Rule("warning", "OCPP-J 4.1.1", "Give this charger a longer --timeout."),
    "unmatched-reply": Rule(
        "warning", "OCPP-J 4.1.4", "A reply must carry the id of its call. Read it with `ocppctl log`."
    ),
    "wrong-type": Rule("warning", "6", f"Converted here where its meaning is plain. {_STRICT}"),
    "missing-field": Rule("warning", "6", f"Shown as unknown. {_STRICT}"),
    "unknown-field": Rule("warning", "6", f"Kept in the log. {_STRICT}"),
    "unknown-value": Rule("warning", "7", f"Shown as it came, unless only its spelling is off. {_STRICT}"),
    "too-long": Rule("warning", "7.15", f"Kept here. {_STRICT}"),
    "empty-value": Rule("warning", "6", f"Treated as absent. {_STRICT}"),
    "time-format": Rule("warning", "3.15", "Where a time cannot be read, the time of arrival is used."),
    "time-without-zone": Rule(
        "warning", "3.14", "Read as UTC. Set the charger's time zone to UTC if it seems off."
    ),
    "clock-unset": Rule(
        "warning", "4.6", "The time of arrival is used. The charger should set its clock from our replies."
    ),
    "clock-drift": Rule(
        "warning", "4.6", "Check the charger's time zone and NTP settings, and this laptop's clock."
    ),
}
