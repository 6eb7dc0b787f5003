"""The format version that both stores carry."""

from pathlib import Path

from ocppctl.errors import LocalError


def refuse_newer(path: Path, found: int, known: int) -> None:
    if found > known:
        raise LocalError(
            f"{path} has format version {found}, which is newer than this ocppctl reads (version {known}).",
            "Upgrade ocppctl, or choose another folder with --home. The file was not changed.",
            code="NewerFormat",
        )
