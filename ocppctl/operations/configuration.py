"""Operations on a charger's settings."""

from ocppctl.errors import InputError
from ocppctl.operations.definition import Operation
from ocppctl.operations.params import (
    DOCUMENT,
    FLAG,
    Args,
    Param,
    argument,
    at_most_one,
    contents,
    text,
)

GROUP = "Configuration"
MOST_KEY_CHARACTERS = 50
MOST_VALUE_CHARACTERS = 500

KEY = text("KEY", most=MOST_KEY_CHARACTERS, completes="key")
FORCE = Param("force", FLAG, "Send values as they are, even if the standard does not allow them.")


def checked_value(key: str, value: str, force: bool) -> str:
    """`value` as it will be sent."""
    from ocppctl.ocpp16.keys import check_value

    if len(value) > MOST_VALUE_CHARACTERS:
        raise InputError(
            f"The value of {key} has {len(value)} characters; the limit is {MOST_VALUE_CHARACTERS}."
        )
    try:
        return value if force else check_value(key, value)
    except InputError as error:
        raise InputError(error.message, f"{error.hint} --force sends it as it is.") from None


def new_value(args: Args) -> str:
    """The value that `change-configuration` sends."""
    at_most_one(args, "VALUE", "--value-file")
    value = args["value"]
    if args["value_file"] is not None:
        from ocppctl.files.decoding import decode

        data, name = contents(args["value_file"])
        if not (value := decode(data, name).rstrip("\r\n")):
            raise InputError(f"There is no value in {name}.", "To empty a key, give '' as VALUE.")
    if value is None:
        raise InputError("VALUE is missing.", "Give the new value, or --value-file - for standard input.")
    return checked_value(args["key"], value, args["force"])


def _check_change(args: Args) -> None:
    new_value(args)


OPERATIONS = (
    Operation(
        "get-configuration",
        "GetConfiguration",
        GROUP,
        "Read settings.",
        ("get-configuration CP1", "get-configuration CP1 HeartbeatInterval NumberOfConnectors --json"),
        (argument("key", KEY, "The keys; all of them without it.", optional=True, many=True),),
        changes=False,
        details="A charger that will not list its keys is asked for the standard ones by name.",
    ),
    Operation(
        "change-configuration",
        "ChangeConfiguration",
        GROUP,
        "Change one setting.",
        ("change-configuration CP1 MeterValueSampleInterval 30",),
        (
            argument("key", KEY, "A standard key in any letter case, or a vendor's key as it spells it."),
            argument(
                "value", text("VALUE", completes="key-value", empty=True), "The new value.", optional=True
            ),
            Param(
                "value_file", DOCUMENT, "Take the value from a file, or - for standard input: for secrets."
            ),
            FORCE,
        ),
        check=_check_change,
        details="`config keys` describes the standard keys and the values they take.",
    ),
)
