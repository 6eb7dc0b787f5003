"""`tag add`, `list`, `remove`, `import` and `export`."""

import time

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.statuses import TagStatus
from ocppctl.display.text import count, local_time
from ocppctl.errors import InputError
from ocppctl.operations.arguments import Arguments, argument, flag
from ocppctl.operations.file_options import TagFileArgs, format_option
from ocppctl.operations.groups import Group
from ocppctl.operations.local_list import tags_in
from ocppctl.operations.params import DOCUMENT, LONG_TAG, text
from ocppctl.operations.registry_params import TagFields

from .command import Command, Context, JsonArgs
from .output import Cell, Output
from .saving import save_file

_HEADINGS = ("Tag", "Status", "Expires", "Parent", "Type")
_TAGS_AT_ONCE = 2000


def _table(out: Output, tags: list[Json]) -> None:
    width = len(_HEADINGS) - all("type" not in tag for tag in tags)
    out.table(_HEADINGS[:width], [_row(tag, out.terminal)[:width] for tag in tags])


def _row(tag: Json, terminal: bool) -> list[Cell]:
    expiry = tag["expiryDate"]
    if expiry and terminal:
        expiry = (
            (f"{local_time(expiry)} (past)", "warn")
            if timestamps.seconds(expiry) <= time.time()
            else local_time(expiry)
        )
    return [
        tag["idTag"],
        (tag["status"], None if TagStatus(tag["status"]) is TagStatus.ACCEPTED else "warn"),
        expiry,
        tag["parentIdTag"],
        tag.get("type"),
    ]


class _DryRunArgs(JsonArgs):
    dry_run = flag("Show the tags as they were read, and store nothing.")


class AddTagArgs(TagFields, JsonArgs):
    id_tag = argument(LONG_TAG, "The tag, as the charger reads it. Case does not matter.")


class RemoveArgs(JsonArgs):
    id_tag = argument(text("TAG", completes="tag"), "The tags.", many=True)


class ImportArgs(TagFileArgs, _DryRunArgs):
    file = argument(DOCUMENT, "CSV, TSV, xlsx, JSON or one tag on each line. Use - for standard input.")


class ExportArgs(Arguments):
    file = argument(
        text("FILE", completes="file"), "The file to write. The default is standard output.", optional=True
    )
    format = format_option(("csv", "tsv", "xlsx", "json", "txt"))
    json = flag("The same as --format json.")


def _add(context: Context, args: AddTagArgs) -> None:
    tag = {
        "idTag": args.id_tag,
        "status": args.status,
        "expiryDate": args.expires,
        "parentIdTag": args.parent,
        **({"type": args.type} if args.type else {}),
    }
    outcome = context.client.call("tags.put", tags=[tag])
    context.out.outcome(
        tag,
        f"{'Added' if outcome['added'] else 'Replaced'} {tag['idTag']}: {tag['status']}.",
        as_json=args.json,
    )


def _list(context: Context, args: JsonArgs) -> None:
    tags = context.client.call("tags.list")
    if args.json:
        context.out.document(tags)
    elif not tags:
        context.out.say("There are no tags. `ocppctl tag add` and `ocppctl tag import` add some.")
    else:
        _table(context.out, tags)


def _remove(context: Context, args: RemoveArgs) -> None:
    tags = args.id_tag
    if any(tag != LONG_TAG.parse(tag) for tag in tags):
        # An older registry can contain a tag with spaces around it.
        stored = {tag["idTag"].casefold() for tag in context.client.call("tags.list")}
        tags = [tag if tag.casefold() in stored else LONG_TAG.parse(tag) for tag in tags]
    outcome = context.client.call("tags.remove", tags=tags)
    context.out.outcome(outcome, f"Removed {count(outcome['removed'], 'tag')}.", as_json=args.json)


def _import(context: Context, args: ImportArgs) -> None:
    out, listed = context.out, tags_in(args.file, args)
    if listed.update_type == "Differential" and any(tag["status"] is None for tag in listed.tags):
        raise InputError(
            f"{args.file['name']} is a differential update that deletes tags, and an import deletes none.",
            "Remove those entries and use `tag remove`, or give the file to `send-local-list`.",
        )
    args.file["base64"] = ""  # a long file need not stay in memory beside its tags
    for note in listed.notes:
        out.say((note, "warn"))
    tags, total = listed.tags, count(len(listed.tags), "tag")
    for tag in tags:
        tag["status"] = tag["status"] or TagStatus.ACCEPTED
    if args.dry_run and args.json:
        out.document(tags)
    elif args.dry_run:
        _table(out, tags)
        out.say(f"Read {total}; nothing was stored.")
    else:
        outcome = _put_in_parts(context, tags)
        tally = ", ".join(f"{amount:,} {what}" for what, amount in outcome.items())
        out.outcome(outcome, f"Imported {total}: {tally}.", as_json=args.json)


def _put_in_parts(context: Context, tags: list[Json]) -> Json:
    """This empties `tags`, so that a long list is not in memory twice."""
    offset = 0
    while len(tags) > _TAGS_AT_ONCE:
        context.client.call("tags.put", tags=tags[:_TAGS_AT_ONCE], offset=offset, more=True)
        del tags[:_TAGS_AT_ONCE]
        offset += _TAGS_AT_ONCE
    return dict(context.client.call("tags.put", tags=tags, offset=offset))


def _export(context: Context, args: ExportArgs) -> None:
    from ocppctl.files.exports import format_of
    from ocppctl.files.tags import FORMATS, write_tags

    args.at_most_one(ExportArgs.format, ExportArgs.json)
    out, name = context.out, args.file or "-"
    format = "json" if args.json else args.format or format_of(name, FORMATS, "csv")
    tags = context.client.call("tags.list")
    save_file(out, name, write_tags(tags, format), count(len(tags), "tag"))


COMMANDS = (
    Command(
        "tag add",
        Group.TAGS,
        "Add a tag, or replace one.",
        ("tag add 04A1B2C3 --expires +30d --parent FLEET", "tag add 04C5D6E7 --type ISO14443"),
        AddTagArgs,
        _add,
    ),
    Command("tag list", Group.TAGS, "List the tags.", ("tag list",), JsonArgs, _list),
    Command("tag remove", Group.TAGS, "Remove tags.", ("tag remove 04A1B2C3",), RemoveArgs, _remove),
    Command(
        "tag import",
        Group.TAGS,
        "Add or replace tags from a file.",
        ("tag import examples/tags.csv", "tag import examples/tags.txt --dry-run"),
        ImportArgs,
        _import,
        "If any row is wrong, nothing is stored. Tags that are not in the file stay.",
    ),
    Command(
        "tag export",
        Group.TAGS,
        "Write the tags to a file.",
        ("tag export tags.xlsx", "tag export --format json"),
        ExportArgs,
        _export,
        "An existing file is kept under another name.",
    ),
)
