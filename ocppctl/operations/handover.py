"""`undo-changes`, which `handover --undo` runs too."""

from ocppctl.core.changes import ChangeKind
from ocppctl.operations.arguments import option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import choice
from ocppctl.protocols import ALL_OCPP, KCHARGER

KINDS = tuple(kind.value for kind in ChangeKind)


class UndoArgs(OperationArgs):
    only = option(choice(KINDS), "Only the changes of this kind.", many=True)


UNDO_CHANGES = Operation(
    "undo-changes",
    "UndoChanges",
    Group.HANDOVER,
    "Restore what this console changed in a charger. `handover` lists it.",
    ("undo-changes CP1 --dry-run", "undo-changes CP1 --only profile"),
    UndoArgs,
    protocols=(*ALL_OCPP, KCHARGER),
    disrupts=True,
    ends=None,
    details="This is the same as `handover CHARGER --undo`. It exits 1 if a change is left.",
)

OPERATIONS = (UNDO_CHANGES,)
