"""Choosing the protocol and the address by which a charger reaches a file."""

import re
from typing import TYPE_CHECKING, NamedTuple, get_args

from ocppctl.core.charger_settings import Setting
from ocppctl.errors import InputError
from ocppctl.formatting import shell_words
from ocppctl.hosting.address import parse_address
from ocppctl.hosting.host import Via, origin
from ocppctl.operations.transfers import HostingArgs, RetryArgs
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.transfers import TransferOptions
from ocppctl.workflows.job import Job
from ocppctl.workflows.local_ca import local_ca

if TYPE_CHECKING:
    from ocppctl.security.certificates import Authority


class Route(NamedTuple):
    via: Via
    address: str
    # The issuer of the certificate, for HTTPS and FTPS.
    authority: "Authority | None"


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
    authority = None
    if via.endswith("s") and not job.dry_run:
        authority = await local_ca(job, make=True)
        command = shell_words("ocppctl", "install-certificate", job.identity)
        job.note(
            f"For {via.upper()}, the charger must trust the local CA. "
            f"Run `{command}`, or upload {authority.certificate_path} in the charger's web page."
        )
    return Route(via, address or "THIS-LAPTOP", authority)


def sample_url(job: Job, route: Route, name: str = "") -> str:
    """What a dry run shows in place of a URL that exists only while a job does."""
    settings, address = job.console.settings, parse_address(route.address)
    job.note("Nothing is hosted in a dry run. Each real run gets a new TOKEN.")
    port = settings.http_port if route.via.startswith("http") else settings.ftp_port
    return f"{origin(route.via, address, port, 'PASSWORD')}/TOKEN/{name}"


async def _check_scheme(job: Job, url: str) -> None:
    """Only a warning, as chargers often support more than they list."""
    scheme, (supported, listing) = url.partition(":")[0].lower(), await _supported(job)
    if supported and scheme not in supported:
        job.note(f"{listing}, so this {scheme}:// URL will probably fail.")


async def _pick(job: Job, usual: Via) -> Via:
    supported, listing = await _supported(job)
    for via in (usual, *get_args(Via)):
        if via in supported or not supported:
            return via
    raise InputError(
        f"{listing}, and this laptop hosts only HTTP, HTTPS, FTP and FTPS.",
        "Give the URL of a server that the charger supports, or choose a protocol with --via anyway.",
        code="NotSupported",
    )


async def _supported(job: Job) -> tuple[list[str], str]:
    """The schemes that the charger lists, and the start of a sentence that says so."""
    setting = Setting.TRANSFER_PROTOCOLS
    limits = await job.capability(Configuration).limits(setting)
    schemes = list(dict.fromkeys(re.findall(r"\b(?:https?|s?ftps?)\b", (limits.text(setting) or "").lower())))
    return schemes, f"The charger's {limits.name(setting)} lists only {', '.join(schemes).upper()}"
