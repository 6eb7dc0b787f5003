"""File names that are safe in a URL or a folder, on any system."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import count

_MOST_URL_NAME_BYTES = 64
_MOST_SAVED_NAME_BYTES = 150
_EXTENSION = re.compile(r"(\.tar)?\.[A-Za-z0-9]{1,10}$")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\.|$)", re.IGNORECASE)


def url_name(name: str) -> str:
    """Chargers hand the URL to a shell unquoted, and choose their installer by its extension."""
    return _shortened(re.sub(r"[^A-Za-z0-9._-]+", "_", name), _MOST_URL_NAME_BYTES)


def saved_name(sent: str) -> str:
    """The last part of whatever path a charger sent, as a plain file name on every platform."""
    last = unicodedata.normalize("NFC", re.split(r"[/\\]", sent)[-1])
    name = _shortened(re.sub(r"[^\w.+-]+", "_", last), _MOST_SAVED_NAME_BYTES)
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def folder_name(identity: str, others: Iterable[str] = ()) -> str:
    """A name for what belongs to this charger and none of `others`, in the identity's own script."""
    return _unique_name(identity, saved_name(re.sub(r"[/\\]", "_", identity)), others)


def file_stem(identity: str, others: Iterable[str] = ()) -> str:
    """The same in short ASCII with no dot, so that an ending can follow."""
    return _unique_name(identity, re.sub(r"[^A-Za-z0-9_-]", "_", identity)[:60].lstrip("-"), others)


def numbered(name: str) -> Iterator[str]:
    """`log.tar.gz`, `log-2.tar.gz`, `log-3.tar.gz` and so on."""
    stem, extension = _split(name)
    yield name
    yield from (f"{stem}-{number}{extension}" for number in count(2))


def _unique_name(identity: str, plain: str, others: Iterable[str]) -> str:
    """The identity if it is a plain name. Otherwise the nearest plain name, with a hash of the identity."""
    # Windows and macOS take names that differ only in case for one file.
    clashes = any(other != identity and other.casefold() == identity.casefold() for other in others)
    if plain == identity and not (clashes or _WINDOWS_DEVICE.match(plain)):
        return plain
    return f"{plain}-{hashlib.sha256(identity.encode(errors='backslashreplace')).hexdigest()[:8]}"


def _shortened(name: str, most_bytes: int) -> str:
    stem, extension = _split(name)
    stem = stem.lstrip("._-").encode()[: most_bytes - len(extension)].decode(errors="ignore")
    return (stem.rstrip("._") or "file") + extension


def _split(name: str) -> tuple[str, str]:
    match = _EXTENSION.search(name)
    return (name[: match.start()], match[0]) if match else (name, "")
