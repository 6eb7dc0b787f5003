"""Operations on the list of tags that a charger keeps."""

from typing import TYPE_CHECKING

from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.file_options import TagFileArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, LONG_TAG, TAG_TYPE, Document, contents, integer
from ocppctl.protocols import ALL_OCPP

if TYPE_CHECKING:
    from ocppctl.files.tags import TagList

_MOST_CHECKED_AT_ONCE = 32 * 1024


def tags_in(file: Document, args: TagFileArgs) -> "TagList":
    from ocppctl.files.tags import read_tag_list

    meanings = dict(each.rsplit("=", 1) for each in args.column)
    return read_tag_list(
        *contents(file), encoding=args.encoding, date_order=args.date_order, meanings=meanings
    )


class SendLocalListArgs(TagFileArgs, OperationArgs):
    file = argument(
        DOCUMENT,
        "A CSV, TSV, xlsx, JSON or plain list of tags. Without a file, the console's tags are sent.",
        optional=True,
    )
    clear = flag("Empty the charger's list.")
    differential = flag("Add to the charger's list instead of replacing it.")
    remove = option(LONG_TAG, "Delete this tag from the list, in a differential update.", many=True)
    type = option(TAG_TYPE, "In OCPP 2.x, the type of the tags that have none. The default is an RFID card.")
    list_version = option(
        integer(), "The version of the first update. Default: the charger's version plus 1."
    )
    batch_size = option(
        integer(1), "The most tags in one update, for a charger that accepts fewer than it reports."
    )
    no_fallback = flag("Don't send a full list when a differential update is refused.")


def _check(args: SendLocalListArgs) -> None:
    for other in (SendLocalListArgs.file, SendLocalListArgs.differential, SendLocalListArgs.remove):
        args.at_most_one(other, SendLocalListArgs.clear)
    # This runs on the console's event loop too, so a long list is left to the workflow's thread.
    if args.file and len(args.file["base64"]) <= _MOST_CHECKED_AT_ONCE:
        tags_in(args.file, args)


SEND_LOCAL_LIST = Operation(
    "send-local-list",
    "SendLocalList",
    Group.TAGS,
    "Put a list of tags in a charger, for when it is offline.",
    (
        "send-local-list CP1 examples/tags.csv",
        "send-local-list CP1 --remove 12E4",
        "send-local-list CP1 --clear",
    ),
    SendLocalListArgs,
    protocols=ALL_OCPP,
    check=_check,
    details="A list that is too long for one message goes as a full update followed by differential ones.",
)

GET_LOCAL_LIST_VERSION = Operation(
    "get-local-list-version",
    "GetLocalListVersion",
    Group.TAGS,
    "Read the version of the tag list in a charger.",
    ("get-local-list-version CP1",),
    OperationArgs,
    protocols=ALL_OCPP,
    changes=False,
)

OPERATIONS = (SEND_LOCAL_LIST, GET_LOCAL_LIST_VERSION)
