"""Choosing the protocol and the address by which a charger reaches a file."""

import re
from typing import NamedTuple

from ocppctl.core.charger_settings import Setting
from ocppctl.errors import InputError
from ocppctl.hosting.address import parse_address
from ocppctl.hosting.host import Via
from ocppctl.operations.transfers import HostingArgs, RetryArgs
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.transfers import TransferOptions
from ocppctl.workflows.job import Job

_HOSTED: tuple[Via, ...] = ("http", "ftp")


class Route(NamedTuple):
    via: Via
    address: str


def transfer_options(job: Job[RetryArgs], url: str, request_id: int | None) -> TransferOptions:
    request_id = job.new_id("request") if request_id is None else request_id
    return TransferOptions(url, request_id, job.args.retries, job.args.retry_interval)


async def choose_route(job: Job[HostingArgs], given_url: str | None, usual: Via) -> Route | None:
    """How this laptop hosts the transfer, or None if a URL was given.

    Outside a dry run this waits for the charger, whose connection shows which address it can reach.
    """
    if not job.dry_run:
        await job.online()
    if given_url:
        await _check_scheme(job, given_url)
        return None
    via = job.args.via or await _pick(job, usual)
    address = job.args.public_host or job.console.settings.public_host or job.charger.local_address
    return Route(via, address or "THIS-LAPTOP")


def sample_url(job: Job, route: Route, name: str = "") -> str:
    """What a dry run shows in place of a URL that exists only while a job does."""
    settings, address = job.console.settings, parse_address(route.address)
    job.note("Nothing is hosted in a dry run. Each real run gets a new TOKEN.")
    if route.via == "http":
        return f"http://{address.in_url(settings.http_port, 80)}/TOKEN/{name}"
    return f"ftp://ocpp:PASSWORD@{address.in_url(settings.ftp_port, 21)}/TOKEN/{name}"


async def _check_scheme(job: Job, url: str) -> None:
    """Only a warning, as chargers often support more than they list."""
    scheme, (supported, listing) = url.partition(":")[0].lower(), await _supported(job)
    if supported and scheme not in supported:
        job.note(f"{listing}, so this {scheme}:// URL will probably fail.")


async def _pick(job: Job, usual: Via) -> Via:
    supported, listing = await _supported(job)
    for via in (usual, *_HOSTED):
        if via in supported or not supported:
            return via
    raise InputError(
        f"{listing}, and this laptop hosts only HTTP and FTP.",
        "Give the URL of a server that the charger supports, or try --via http or --via ftp anyway.",
        code="NotSupported",
    )


async def _supported(job: Job) -> tuple[list[str], str]:
    """The schemes that the charger lists, and the start of a sentence that says so."""
    setting = Setting.TRANSFER_PROTOCOLS
    limits = await job.capability(Configuration).limits(setting)
    schemes = list(dict.fromkeys(re.findall(r"\b(?:https?|s?ftps?)\b", (limits.text(setting) or "").lower())))
    return schemes, f"The charger's {limits.name(setting)} lists only {', '.join(schemes).upper()}"
