"""`set-network-profile`."""

from urllib.parse import unquote

from ocppctl.errors import InputError
from ocppctl.formatting import shell_words
from ocppctl.operations.network import SET_NETWORK_PROFILE, NetworkProfileArgs, secrets, security_profile
from ocppctl.protocols.capabilities.device_model import Apn, DeviceModel, NetworkProfile, Slots, Vpn
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow


@workflow(SET_NETWORK_PROFILE)
async def set_network_profile(job: Job[NetworkProfileArgs]) -> None:
    model, profile = job.capability(DeviceModel), _profile(job)
    request = job.prepare(model.set_network_profile(job.args.slot, profile))
    slots = await model.slots()
    _protect_slot(job, slots)
    if unquote(profile.url).rstrip("/").endswith(f"/{job.identity}"):
        job.note(
            "The URL ends with the charger's identity. Most chargers add it, and would then have it twice."
        )
    await job.send(request)
    steps = _next_steps(job, profile, slots)
    job.result.extra["nextSteps"] = steps
    job.result.summary += f". Slot {job.args.slot} has the new profile."
    job.result.notes += [f"Step {number}: {step}" for number, step in enumerate(steps, 1)]
    job.result.hint = (
        "Stay on site until the charger has connected. Not every charger returns to its old slot."
    )


def _profile(job: Job[NetworkProfileArgs]) -> NetworkProfile:
    args, secret = job.args, secrets(job.args)
    pin, apn, vpn = secret.get("sim-pin"), None, None
    if pin and pin.startswith("0"):
        job.note(
            "OCPP sends a SIM PIN as a number, without its leading zeros. The charger may not restore them."
        )
    if args.apn:
        apn = Apn(
            args.apn,
            args.apn_authentication,
            args.apn_user,
            secret.get("apn-password"),
            int(pin) if pin else None,
        )
    if args.vpn and args.vpn_user:
        vpn = Vpn(
            args.vpn, args.vpn_type, args.vpn_user, args.vpn_group, secret["vpn-password"], secret["vpn-key"]
        )
    version = args.ocpp_version and f"ocpp{args.ocpp_version}"
    return NetworkProfile(
        args.url, version, security_profile(args), args.interface, args.message_timeout, apn, vpn
    )


def _protect_slot(job: Job[NetworkProfileArgs], slots: Slots) -> None:
    """A charger that does not name its active slot may have fallen back on any slot of its priority."""
    slot, listed = str(job.args.slot), ",".join(slots.priority)
    if slot == slots.active:
        danger = f"Slot {slot} is the one that {job.identity} is connected with."
    elif slot in slots.priority:
        danger = f"Slot {slot} is among those that {job.identity} connects with ({listed})."
    elif not (slots.active or slots.priority):
        danger = f"ocppctl does not know which slot {job.identity} uses, so slot {slot} may be in use."
    else:
        return
    is_unknown = job.dry_run and not (slots.active or slots.priority)
    if not (job.args.force or is_unknown):
        hint = (
            "A profile cannot be read back, so the old one would be lost. Use another slot, or add --force."
        )
        raise InputError(danger, hint, code="SlotInUse")
    job.note(danger)


def _next_steps(job: Job[NetworkProfileArgs], profile: NetworkProfile, slots: Slots) -> list[str]:
    charger, slot, steps = shell_words(job.identity), str(job.args.slot), []
    if profile.security_profile > 1:
        steps.append(
            "If the charger lacks the backend's root certificate, add it with `install-certificate`."
        )
    if profile.security_profile == 3:
        steps.append(
            "If the charger has no client certificate, give it one with `certificate-signed --renew`."
        )
    else:
        steps.append("Make sure that the new backend expects the charger's identity and password.")
    if slots.priority[:1] != [slot]:
        order = ",".join(dict.fromkeys([slot, *(slots.priority or filter(None, [slots.active]))]))
        command = f"ocppctl change-configuration {charger} {shell_words(slots.priority_key, order)}"
        steps.append(f"Put the slot first, with the old ones behind it: `{command}`.")
    steps.append(f"When no transaction runs, restart the charger: `ocppctl reset {charger} soft`.")
    if profile.security_profile > (slots.security_profile or 1):
        steps[-1] += " The charger then deletes its profiles of lower security, and cannot go back to them."
    return steps
