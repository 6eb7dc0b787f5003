"""The local CA, for workflows. Cryptography is slow to import, so it loads when first needed."""

import asyncio
from typing import TYPE_CHECKING

from ocppctl.workflows.job import Job

if TYPE_CHECKING:
    from ocppctl.security.certificates import Authority


async def local_ca(job: Job, *, make: bool = False) -> "Authority":
    from ocppctl.security.certificates import Authority, folder_in

    folder = folder_in(job.console.home)
    if make and not (folder / "ca.pem").exists():
        job.note(f"A local CA was made in {folder}. `ocppctl certs init` adds a server certificate.")
    return await asyncio.to_thread(Authority.ensure if make else Authority.load, folder)
