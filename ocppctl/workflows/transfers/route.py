"""Choosing the protocol and the address by which a charger reaches a file."""

import re
from typing import NamedTuple

from ocppctl.errors import InputError
from ocppctl.hosting.address import parse_address
from ocppctl.hosting.host import Via
from ocppctl.operations.transfers import HostingArgs
from ocppctl.workflows.charger_limits import read_limits
from ocppctl.workflows.job import Job

_KEY = "SupportedFileTransferProtocols"
_HOSTED: tuple[Via, ...] = ("http", "ftp")


class Route(NamedTuple):
    via: Via
    address: str


async def choose_route(job: Job[HostingArgs], usual: Via) -> Route:
    """Outside a dry run this waits for the charger, whose connection shows which address it can reach."""
    if not job.dry_run:
        await job.online()
    via = job.args.via or _pick(await _supported(job), usual)
    address = job.args.public_host or job.console.settings.public_host or job.charger.local_address
    return Route(via, address or "THIS-LAPTOP")


def sample_url(job: Job, route: Route, name: str = "") -> str:
    """What a dry run shows in place of a URL that exists only while a job does."""
    settings, address = job.console.settings, parse_address(route.address)
    job.result.notes.append("Nothing is hosted in a dry run. Each real run gets a new TOKEN.")
    if route.via == "http":
        return f"http://{address.in_url(settings.http_port, 80)}/TOKEN/{name}"
    return f"ftp://ocpp:PASSWORD@{address.in_url(settings.ftp_port, 21)}/TOKEN/{name}"


async def check_scheme(job: Job, url: str) -> None:
    """Only a warning, as chargers often support more than they list."""
    scheme, supported = url.partition(":")[0].lower(), await _supported(job)
    if supported and scheme not in supported:
        job.result.notes.append(f"{_listing(supported)}, so this {scheme}:// URL will probably fail.")


async def _supported(job: Job) -> list[str]:
    listed = (await read_limits(job, _KEY)).get(_KEY, "")
    return list(dict.fromkeys(re.findall(r"\b(?:https?|s?ftps?)\b", listed.lower())))


def _pick(supported: list[str], usual: Via) -> Via:
    for via in (usual, *_HOSTED):
        if via in supported or not supported:
            return via
    raise InputError(
        f"{_listing(supported)}, and this laptop hosts only HTTP and FTP.",
        "Give the URL of a server that the charger supports, or try --via http or --via ftp anyway.",
        code="NotSupported",
    )


def _listing(supported: list[str]) -> str:
    return f"The charger's {_KEY} lists only {', '.join(supported).upper()}"
