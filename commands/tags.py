"""`tag add`, `list` and `remove`."""

import time

from ocppctl import clock
from ocppctl.display.text import count, local_time
from ocppctl.model import Json
from ocppctl.operations.entries import TAG_FIELDS
from ocppctl.operations.params import ID_TAG, Args, argument

from .command import JSON, Command, Context
from .output import Cell

GROUP = "Tags and lists"


def _add(context: Context, args: Args) -> None:
    tag = {
        "idTag": args["id_tag"],
        "status": args["status"],
        "expiryDate": args["expires"],
        "parentIdTag": args["parent"],
    }
    outcome = context.client.call("tags.put", tags=[tag])
    if args["json"]:
        context.out.json(tag)
    else:
        context.out.line(f"{'Added' if outcome['added'] else 'Replaced'} {tag['idTag']}: {tag['status']}.")


def _list(context: Context, args: Args) -> None:
    tags = context.client.call("tags.list")
    if args["json"]:
        context.out.document(tags)
    elif not tags:
        context.out.say("There are no tags. `ocppctl tag add` and `ocppctl tag import` add some.")
    else:
        context.out.table(
            ("Tag", "Status", "Expires", "Parent"), [_row(tag, context.out.terminal) for tag in tags]
        )


def _row(tag: Json, terminal: bool) -> list[Cell]:
    expiry = tag["expiryDate"]
    if expiry and terminal:
        expiry = (
            (f"{local_time(expiry)} (past)", "warn")
            if clock.seconds(expiry) <= time.time()
            else local_time(expiry)
        )
    return [
        tag["idTag"],
        (tag["status"], None if tag["status"] == "Accepted" else "warn"),
        expiry,
        tag["parentIdTag"],
    ]


def _remove(context: Context, args: Args) -> None:
    outcome = context.client.call("tags.remove", tags=args["id_tag"])
    if args["json"]:
        context.out.json(outcome)
    else:
        context.out.line(f"Removed {count(outcome['removed'], 'tag')}.")


COMMANDS = (
    Command(
        "tag add",
        GROUP,
        "Add a tag, or replace one.",
        ("tag add 04A1B2C3 --expires +30d --parent FLEET",),
        (
            argument("id_tag", ID_TAG, "The tag, as the charger reads it. Case does not matter."),
            *TAG_FIELDS,
            JSON,
        ),
        _add,
    ),
    Command("tag list", GROUP, "List the tags.", ("tag list",), (JSON,), _list),
    Command(
        "tag remove",
        GROUP,
        "Remove tags.",
        ("tag remove 04A1B2C3",),
        (argument("id_tag", ID_TAG, "The tags.", many=True), JSON),
        _remove,
    ),
)
