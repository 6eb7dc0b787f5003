"""`config keys` and `config diff`. `config backup` and `config apply` are operations."""

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import OperationArgs
from ocppctl.operations.file_options import EncodingArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import choice, text

from .command import Command, Context, JsonArgs


class KeysArgs(JsonArgs):
    word = argument(
        text("WORD", completes="key"), "Show only the keys that mention this word.", optional=True
    )
    security = flag("Add the keys of the security extension.")
    ocpp_version = option(
        choice(("1.6", "2.0.1", "2.1")), "The version whose keys are shown; 1.6 unless set."
    )


class DiffArgs(JsonArgs):
    left = argument(text("CHARGER|FILE", completes="charger"), "A charger, a glob or a file.")
    right = argument(text("CHARGER|FILE", completes="file"), "The charger, glob or file to compare with.")
    all = flag("Also compare the keys that a hand-written file leaves out.")
    encoding = EncodingArgs.encoding
    timeout = OperationArgs.timeout


def _keys(context: Context, args: KeysArgs) -> None:
    from ocppctl.protocols.capabilities.settings_catalogue import Key, catalogue_of

    out, word = context.out, (args.word or "").casefold()
    # A word that only a newer version has chooses that version.
    for version in [args.ocpp_version] if args.ocpp_version else ["1.6", "2.0.1"]:
        catalogue = catalogue_of(f"ocpp{version}")
        found = [
            key
            for key in catalogue.described()
            if word
            in f"{key.name} {catalogue.aliases.get(key.name, '')} {key.profile} {key.description}".casefold()
            and (args.security or word or key.profile != "Security")
        ]
        if found:
            break
    if not found:
        guess = catalogue_of(f"ocpp{args.ocpp_version or 1.6}").near_miss(word)
        hint = f"Did you mean {guess}?" if guess else "A vendor's own keys are in its manual."
        raise InputError(f"No standard key mentions '{args.word}'.", hint)
    if args.json:
        out.document([key._asdict() for key in found])
    elif not out.terminal:
        out.table(Key._fields, found)
    else:
        for profile in dict.fromkeys(key.profile for key in found):
            rows = [
                [
                    key.name.removeprefix(f"{profile}."),
                    key.unit or key.type,
                    key.access + " *" * key.required,
                    key.description,
                ]
                for key in found
                if key.profile == profile
            ]
            out.table(
                ("Key", "Takes", "Access", "Meaning"), rows, "Any component" if profile == "*" else profile
            )
            out.line()
        out.line(("* Required of every charger that has the profile or the component.", "dim"))


def _diff(context: Context, args: DiffArgs) -> int:
    from .config_diff import diff

    return diff(context, args)


COMMANDS = (
    Command(
        "config keys",
        Group.CONFIGURATION,
        "Describe the standard configuration keys.",
        ("config keys", "config keys meter", "config keys --ocpp-version 2.0.1"),
        KeysArgs,
        _keys,
    ),
    Command(
        "config diff",
        Group.CONFIGURATION,
        "Compare the settings of chargers or files.",
        ("config diff CP1 CP2", "config diff 'CP*' examples/settings.csv"),
        DiffArgs,
        _diff,
        "The exit code is 1 if anything differs. Two files need no console.",
    ),
)
