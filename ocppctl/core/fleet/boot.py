"""What a boot changes in a charger's state."""

from ocppctl.core import Json, rules
from ocppctl.core.charger import Charger, kept_text
from ocppctl.core.events import BootEvent
from ocppctl.core.fleet.fleet import Fleet


def record_boot(
    fleet: Fleet,
    charger: Charger,
    vendor: str | None,
    model: str | None,
    firmware: str | None,
    serial: str | None,
    details: Json,
    *,
    is_retry: bool = False,
) -> None:
    """`is_retry` is for a boot that follows one which was not accepted."""
    is_another = serial and charger.serial and serial != charger.serial
    if is_another:
        # Once may be a repair. Back again, it is two chargers.
        if charger.persisted_state.get("earlierSerial") == serial:
            message = f"The serial numbers {charger.serial} and {serial} take turns under this identity."
            fleet.findings.note(charger.id, rules.IDENTITY_CLASH, message)
        charger.persisted_state["earlierSerial"] = charger.serial
    charger.vendor, charger.model, charger.firmware, charger.serial = map(
        kept_text, (vendor, model, firmware, serial)
    )
    charger.details |= {
        name: kept_text(fact) if isinstance(fact, str) else fact for name, fact in details.items()
    }
    charger.booted_at = fleet.clock.now()
    fleet.meters.boot(charger)
    fleet.expectations.settle(charger.id, "restart")
    expected = is_retry or fleet.expectations.explain(charger, "boot")
    if not expected and not is_another:
        fleet.loops.boot(charger, charger.booted_at)
    fleet.expectations.withdraw(charger, "boot")
    fleet.journal.save_charger(charger)
    fleet.emit(
        BootEvent(
            charger=charger.id,
            vendor=charger.vendor,
            model=charger.model,
            firmware=charger.firmware,
            serial=charger.serial,
            registration=charger.registration,
            expected=expected,
        )
    )
