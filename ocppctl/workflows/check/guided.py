"""The tests that need a person at the charger."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from ocppctl.errors import Error
from ocppctl.workflows.check.card_tests import card, unknown_card
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.interruption_tests import emergency_stop, power_cut, unplug
from ocppctl.workflows.check.offline_test import offline
from ocppctl.workflows.check.outcome import Failed, NotPassed
from ocppctl.workflows.check.person import Charges, end_charge

_Step = Callable[[Charges, CheckContext], Awaitable[str]]
_STEPS: dict[str, _Step] = {
    "unknown-card": unknown_card,
    "card": card,
    "offline": offline,
    "unplug": unplug,
    "emergency-stop": emergency_stop,
    "power-cut": power_cut,
}


def guided_tests(charges: Charges) -> dict[str, Test]:
    return {name: partial(_run, step, charges) for name, step in _STEPS.items()}


async def _run(step: _Step, charges: Charges, context: CheckContext) -> str:
    try:
        return await step(charges, context)
    except Failed:
        # The next step must not inherit a charge in an unknown state.
        if context.charger.online:
            with suppress(NotPassed, Error):
                await end_charge(context)
        raise
