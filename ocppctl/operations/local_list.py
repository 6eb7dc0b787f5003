"""Operations on the list of tags that a charger keeps."""

from typing import TYPE_CHECKING

from ocppctl.operations.definition import Operation
from ocppctl.operations.file_options import COLUMN, DATE_ORDER, ENCODING
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    DOCUMENT,
    FLAG,
    ID_TAG,
    Args,
    Param,
    argument,
    at_most_one,
    contents,
    integer,
)

if TYPE_CHECKING:
    from ocppctl.files.tags import TagList

_MOST_CHECKED_AT_ONCE = 32 * 1024


def tags_in(args: Args) -> "TagList":
    from ocppctl.files.tags import read_tag_list

    meanings = dict(each.rsplit("=", 1) for each in args["column"])
    return read_tag_list(
        *contents(args["file"]), encoding=args["encoding"], date_order=args["date_order"], meanings=meanings
    )


def _check(args: Args) -> None:
    for other in ("FILE", "--differential", "--remove"):
        at_most_one(args, other, "--clear")
    # This runs on the console's event loop too, so a long list is left to the procedure's thread.
    if args["file"] and len(args["file"]["base64"]) <= _MOST_CHECKED_AT_ONCE:
        tags_in(args)


OPERATIONS = (
    Operation(
        "send-local-list",
        "SendLocalList",
        Group.TAGS,
        "Put a list of tags in a charger, for when it is offline.",
        (
            "send-local-list CP1 examples/tags.csv",
            "send-local-list CP1 --remove 12E4",
            "send-local-list CP1 --clear",
        ),
        (
            argument(
                "file",
                DOCUMENT,
                "A CSV, TSV, xlsx, JSON or plain list of tags. Without a file, the console's tags are sent.",
                optional=True,
            ),
            Param("clear", FLAG, "Empty the charger's list."),
            Param("differential", FLAG, "Add to the charger's list instead of replacing it."),
            Param("remove", ID_TAG, "Delete this tag from the list, in a differential update.", many=True),
            Param(
                "list_version",
                integer(),
                "The version of the first update. Default: the charger's version plus 1.",
            ),
            Param(
                "batch_size",
                integer(1),
                "The most tags in one update, for a charger that accepts fewer than it reports.",
            ),
            Param("no_fallback", FLAG, "Don't send a full list when a differential update is refused."),
            ENCODING,
            DATE_ORDER,
            COLUMN,
        ),
        check=_check,
        details=(
            "A list that is too long for one message goes as a full update followed by differential ones."
        ),
    ),
    Operation(
        "get-local-list-version",
        "GetLocalListVersion",
        Group.TAGS,
        "Read the version of the tag list in a charger.",
        ("get-local-list-version CP1",),
        changes=False,
    ),
)
