"""`charger add`, `set`, `list` and `remove`."""

from functools import partial

from ocppctl.core import without_none
from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag
from ocppctl.operations.groups import Group
from ocppctl.operations.registry_params import IDENTITY, ChargerFields

from .command import Command, Context, JsonArgs

_USUAL = ("id", "name", "registration", "hasPassword")


class IdArgs(JsonArgs):
    id = argument(IDENTITY, "The charger's identity; for a K Charger also its MAC address or IMEI.")


class _PasswordArgs(IdArgs):
    password_stdin = flag(
        "Read the charger's AuthorizationKey (hex) or BasicAuthPassword from standard input, and require it."
    )


class _NoPasswordArgs(IdArgs):
    no_password = flag("Stop requiring a password.")


class AddChargerArgs(ChargerFields, _PasswordArgs):
    pass


class SetArgs(AddChargerArgs, _NoPasswordArgs):
    pass


def _store(method: str, verb: str, context: Context, args: AddChargerArgs) -> None:
    given = ChargerFields.from_parsed(args.to_json()).to_json()
    fields = without_none(given)
    password = None
    if isinstance(args, SetArgs) and args.no_password:
        args.at_most_one(SetArgs.password_stdin, SetArgs.no_password)
        password = ""
    elif args.password_stdin:
        password = context.read_secret("Key or password: ").rstrip("\r\n")
        if not password.isprintable() or not password:
            raise InputError(
                "Standard input contained no key." if not password else "The key is not text.",
                "Send the key as one line. Write raw bytes as hex.",
            )
    entry = context.client.call(method, id=args.id, fields=fields, password=password)
    context.out.outcome(entry, f"{verb} {entry['id']}.", as_json=args.json)


def _list(context: Context, args: JsonArgs) -> None:
    entries = context.client.call("chargers.list")
    if args.json:
        context.out.document(entries)
    elif not entries:
        context.out.say("No charger is registered. `ocppctl status` shows the chargers that have connected.")
    else:
        rows = [
            [
                entry["id"],
                entry["name"],
                entry["registration"],
                "yes" if entry["hasPassword"] else "no",
                " ".join(f"{name}={value}" for name, value in entry.items() if name not in _USUAL) or None,
            ]
            for entry in entries
        ]
        context.out.table(("Id", "Name", "Registration", "Password", "Settings"), rows)


def _remove(context: Context, args: IdArgs) -> None:
    outcome = context.client.call("chargers.remove", id=args.id)
    context.out.outcome(
        outcome, f"Removed {outcome['id']}. The charger's transactions and log are kept.", as_json=args.json
    )


COMMANDS = (
    Command(
        "charger add",
        Group.CHARGERS,
        "Register a charger, to give it a name or a password, or to allow it.",
        ("charger add CP7 --name gate", "charger add 1F:F1:D1:2A:4A:20 --first-number 12 --price 300"),
        AddChargerArgs,
        partial(_store, "chargers.add", "Registered"),
    ),
    Command(
        "charger set",
        Group.CHARGERS,
        "Change what is registered about a charger.",
        ("charger set CP1 --name entrance",),
        SetArgs,
        partial(_store, "chargers.set", "Changed"),
        "An empty value, as in --name '', removes a setting.",
    ),
    Command(
        "charger list", Group.CHARGERS, "List the registered chargers.", ("charger list",), JsonArgs, _list
    ),
    Command(
        "charger remove",
        Group.CHARGERS,
        "Forget a charger. The charger's transactions and log are kept.",
        ("charger remove CP7",),
        IdArgs,
        _remove,
    ),
)
