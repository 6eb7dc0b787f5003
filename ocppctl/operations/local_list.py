"""Operations on the list of tags that a charger keeps."""

from ocppctl.operations.definition import Operation

GROUP = "Tags and lists"

OPERATIONS = (
    Operation(
        "get-local-list-version",
        "GetLocalListVersion",
        GROUP,
        "Read the version of the tag list in a charger.",
        ("get-local-list-version CP1",),
        changes=False,
    ),
)
