"""Operations on a charger's settings."""

import os
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.file_options import EncodingArgs, format_option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, ParamType, absolute, contents, text
from ocppctl.protocols import ALL_OCPP

if TYPE_CHECKING:
    from ocppctl.protocols.capabilities.settings_catalogue import Catalogue

_PLAIN_KEY, _VARIABLE = text(most=50), text(most=250)


def _key(value: Any) -> str:
    """A name of OCPP 2.x has a dot, and is longer because it has several parts."""
    return (_VARIABLE if "." in str(value) else _PLAIN_KEY).parse(value)


KEY = ParamType("KEY", _key, "key")
_ANY_PASSWORD = (
    "OCPP 2.x takes a password of 16 to 40 printable characters, with no outer spaces. "
    "OCPP 1.6 takes 32 to 40 hexadecimal digits."
)
_FORCE = flag("Send values as they are, even if the standard does not allow them.")


def checked_value(key: str, value: str, force: bool, catalogue: "Catalogue | None" = None) -> str:
    """`value` as it will be sent. Without a charger's `catalogue`, the key's name decides which is used."""
    from ocppctl.core.charger_settings import Setting
    from ocppctl.protocols.capabilities.settings_catalogue import catalogue_for, catalogue_of

    is_open = catalogue is None and "." in key
    is_any_password = catalogue is None and key.casefold() == Setting.PASSWORD.value.casefold()
    catalogue = catalogue or catalogue_for([key])
    most = (catalogue_of(ALL_OCPP[-1]) if is_open else catalogue).most_value_chars
    if len(value) > most:
        raise InputError(f"The value of {key} has {len(value)} characters; the limit is {most}.")
    try:
        return value if force else catalogue.check_value(key, value)
    except InputError as error:
        hint = _ANY_PASSWORD if is_any_password else error.hint
        raise InputError(error.message, f"{hint} --force sends it as it is.") from None


def is_masked(value: str | None) -> bool:
    from ocppctl.security.masking import MASK

    return value is not None and MASK in value


def _destination(value: Any) -> str:
    """A final slash is kept, as it tells a new folder from a file."""
    if value == "-":
        raise InputError("A backup needs a file.", "`get-configuration --json` prints the same settings.")
    return absolute(value) + (os.sep if str(value).endswith(("/", os.sep)) else "")


class GetConfigurationArgs(OperationArgs):
    key = argument(KEY, "The keys; all of them without it.", optional=True, many=True)


class ChangeConfigurationArgs(OperationArgs):
    key = argument(KEY, "A standard key in any letter case, or a vendor's key as it spells it.")
    value = argument(text("VALUE", completes="key-value", empty=True), "The new value.", optional=True)
    value_file = option(DOCUMENT, "Take the value from a file, or - for standard input: for secrets.")
    force = _FORCE


class BackupArgs(OperationArgs):
    file = argument(ParamType("FILE", _destination, "file"), "The file, or a folder to put it in.")
    format = format_option(("json", "csv", "tsv", "xlsx"))


class ApplyArgs(EncodingArgs, OperationArgs):
    file = argument(DOCUMENT, "A backup, a table of key and value, or lines of key=value.")
    plan = flag("Read the charger, show what would change, and change nothing.")
    include = option(
        KEY,
        "Also change this key, although it belongs to one charger. '*' means all.",
        many=True,
    )
    force = _FORCE


def typed_value(args: ChangeConfigurationArgs) -> str:
    """The value that `change-configuration` was given."""
    args.at_most_one(ChangeConfigurationArgs.value, ChangeConfigurationArgs.value_file)
    value = args.value
    if args.value_file is not None:
        from ocppctl.files.encoding import decode

        data, name = contents(args.value_file)
        if not (value := decode(data, name).rstrip("\r\n")):
            raise InputError(f"There is no value in {name}.", "To empty a key, give '' as VALUE.")
    if value is None:
        raise InputError("VALUE is missing.", "Give the new value, or --value-file - for standard input.")
    return value


def _check_change(args: ChangeConfigurationArgs) -> None:
    checked_value(args.key, typed_value(args), args.force)


def wanted_settings(args: ApplyArgs, note: Callable[[str], None] | None = None) -> list[Json]:
    """The entries of the file that `config apply` is given.

    An entry that says whether it is read-only came from a charger, whose own odd values must not stop
    a restore. Those are checked later, and only if they have to be sent.
    """
    from ocppctl.files.configuration import read_configuration
    from ocppctl.files.errors import Problems, problem, quoted

    data, name = contents(args.file)
    entries, problems = read_configuration(data, name, encoding=args.encoding, note=note), Problems(name)
    if not entries:
        raise problem(name, None, "the file has no keys.")
    for entry in entries:
        with problems.at(f"key {quoted(entry['key'])}"):
            KEY.parse(entry["key"])
            if entry["readonly"] is None and not entry["key"].isprintable():
                raise InputError("the key has an invisible character.", "Type the key again.")
            if entry["readonly"] is None and entry["value"] is not None and not is_masked(entry["value"]):
                checked_value(entry["key"], entry["value"], args.force)
    problems.raise_any()
    return entries


def included_keys(args: ApplyArgs, wanted: list[Json]) -> set[str]:
    """The keys of the file that --include names."""
    included: set[str] = set()
    for typed in args.include:
        pattern = typed.casefold()
        names = (entry["key"] for entry in wanted)
        found = {
            name for name in names if name.casefold() == pattern or fnmatchcase(name.casefold(), pattern)
        }
        if not found:
            raise InputError(
                f"--include {typed} names no key of {args.file['name']}.", "--plan lists the skipped keys."
            )
        included |= found
    return included


def _check_apply(args: ApplyArgs) -> None:
    included_keys(args, wanted_settings(args))


GET_CONFIGURATION = Operation(
    "get-configuration",
    "GetConfiguration",
    Group.CONFIGURATION,
    "Read settings.",
    ("get-configuration CP1", "get-configuration CP1 HeartbeatInterval NumberOfConnectors --json"),
    GetConfigurationArgs,
    ALL_OCPP,
    changes=False,
    details="A charger that will not list its keys is asked for the standard ones by name. On OCPP 2.x a key "
    "is Component.Variable, and the keys of OCPP 1.6 are translated.",
)

CHANGE_CONFIGURATION = Operation(
    "change-configuration",
    "ChangeConfiguration",
    Group.CONFIGURATION,
    "Change one setting.",
    ("change-configuration CP1 MeterValueSampleInterval 30",),
    ChangeConfigurationArgs,
    ALL_OCPP,
    check=_check_change,
    details="`config keys` describes the standard keys and the values they take.",
)

CONFIG_BACKUP = Operation(
    "config backup",
    "ConfigBackup",
    Group.CONFIGURATION,
    "Save a charger's settings to a file.",
    ("config backup CP1 cp1.json", "config backup 'CP*' backups/ --format csv"),
    BackupArgs,
    ALL_OCPP,
    changes=False,
    details="With a glob, each charger gets a file of its own. A file that was already there is kept "
    "under another name. Passwords are left out.",
)

CONFIG_APPLY = Operation(
    "config apply",
    "ConfigApply",
    Group.CONFIGURATION,
    "Make a charger's settings match a file.",
    ("config apply CP1 examples/settings.csv --plan", "config apply 'CP*' examples/settings.csv"),
    ApplyArgs,
    ALL_OCPP,
    changes=lambda args: not args.plan,
    check=_check_apply,
    details="The command changes only what differs, skips read-only keys, and reads the new values back. "
    "Identities, serial numbers and a charger's own addresses are skipped too, and so are the URLs, "
    "network settings and SecurityProfile in a backup, "
    "unless --include names them or the file is this charger's own JSON backup. "
    "The old values are saved first, to a file that `config apply` restores.",
)

OPERATIONS = (GET_CONFIGURATION, CHANGE_CONFIGURATION, CONFIG_BACKUP, CONFIG_APPLY)
