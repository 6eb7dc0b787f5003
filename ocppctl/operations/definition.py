"""What an operation is. Its command, completion and form are all made from this."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from ocppctl.operations.arguments import Arguments, argument, flag, option
from ocppctl.operations.params import CHARGER, DURATION
from ocppctl.protocols import OCPP16

DEFAULT_TIMEOUT_S = 30.0


class TargetArgs(Arguments):
    charger = argument(CHARGER, "An identity, a name, or a glob such as 'lot-a-*'.")


class OperationArgs(Arguments):
    """What every operation takes, besides the charger."""

    timeout = option(DURATION, "How long to wait for the charger to connect and answer (30s unless set).")
    dry_run = flag("Print the request and send nothing.")


class FollowArgs(OperationArgs):
    follow = flag("Wait for the effect too, and show it.", short="-f")


A = TypeVar("A", bound=OperationArgs)


class TransactionFilter(NamedTuple):
    """Which of a charger's running transactions are meant. None matches any."""

    connector: int | None = None
    transaction_id: int | str | None = None
    # The protocols in which the request leaves a running transaction alone.
    spared: tuple[str, ...] = ()

    def matches(self, connector: int, transaction_id: int | str | None) -> bool:
        typed = str(self.transaction_id)
        is_same = str(transaction_id) in (typed, typed.lstrip("+0"))
        return self.connector in (None, connector) and (self.transaction_id is None or is_same)


class Operation(NamedTuple, Generic[A]):
    """Something done to one charger. `ocppctl.workflows` has what it does, for each of its `protocols`."""

    name: str  # as typed: "reset", "k reboot"
    action: str  # as in results, and as the specification spells it
    group: str
    summary: str
    examples: tuple[str, ...]  # whole command lines, without the leading "ocppctl"
    arguments: type[A]
    protocols: tuple[str, ...] = (OCPP16,)
    # Whether it changes the charger, which --read-only refuses.
    changes: bool | Callable[[A], bool] = True
    # Whether it can end or prevent charging, which needs confirming.
    disrupts: bool | Callable[[A], bool] = False
    # The running transactions that it ends when it disrupts, for the question. None if it ends none.
    ends: Callable[[A], TransactionFilter] | None = lambda args: TransactionFilter()
    # Whether the charger may wait for those transactions to finish instead, as most do before an update.
    may_wait: bool = False
    # A question that is asked even for one idle charger.
    asks: Callable[[A], str | None] | None = None
    # Raises InputError for parameters that do not go together, before any console is needed.
    check: Callable[[A], None] | None = None
    details: str = ""
    # Whether a form leaves --connector empty, although a connector is selected.
    prefers_whole_charger: bool = False

    def parse(self, given: Mapping[str, Any]) -> A:
        args = self.arguments.parse(given)
        if self.check is not None:
            self.check(args)
        return args

    def is_change(self, args: A) -> bool:
        return self.changes(args) if callable(self.changes) else self.changes

    def is_disruptive(self, args: A) -> bool:
        return self.disrupts(args) if callable(self.disrupts) else self.disrupts
