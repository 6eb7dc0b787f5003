"""What an operation is. Its command, completion and form are all made from this."""

from collections.abc import Callable
from typing import NamedTuple

from ocppctl.operations.params import CHARGER, DURATION, FLAG, Args, Param, argument
from ocppctl.protocols import OCPP16

DEFAULT_TIMEOUT_S = 30.0

TARGET = argument("charger", CHARGER, "An identity, a name, or a glob such as 'lot-a-*'.")
TIMEOUT = Param(
    "timeout", DURATION, "How long to wait for the charger to connect and answer (30s unless set)."
)
DRY_RUN = Param("dry_run", FLAG, "Print the request and send nothing.")
FOLLOW = Param("follow", FLAG, "Wait for the effect too, and show it.", short="-f")


class Operation(NamedTuple):
    """Something done to one charger. `ocppctl.workflows` has what it does, for each of its `protocols`."""

    name: str  # as typed: "reset", "k reboot"
    action: str  # as in results, and as the specification spells it
    group: str
    summary: str
    examples: tuple[str, ...]  # whole command lines, without the leading "ocppctl"
    params: tuple[Param, ...] = ()
    protocols: tuple[str, ...] = (OCPP16,)
    # Whether it changes the charger, which --read-only refuses.
    changes: bool | Callable[[Args], bool] = True
    # Whether it can end or prevent charging, which needs confirming.
    disrupts: bool | Callable[[Args], bool] = False
    # A question that is asked even for one idle charger.
    asks: Callable[[Args], str | None] | None = None
    # Raises InputError for parameters that do not go together, before any console is needed.
    check: Callable[[Args], None] | None = None
    details: str = ""

    @property
    def all_params(self) -> tuple[Param, ...]:
        """Everything but the charger."""
        return (*self.params, TIMEOUT, DRY_RUN)

    def is_change(self, args: Args) -> bool:
        return self.changes(args) if callable(self.changes) else self.changes

    def is_disruptive(self, args: Args) -> bool:
        return self.disrupts(args) if callable(self.disrupts) else self.disrupts
