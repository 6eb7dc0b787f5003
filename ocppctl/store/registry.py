"""What the operator entered, as readable JSON kept by TinyDB."""

import json
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec
from tinydb import TinyDB
from tinydb.storages import MemoryStorage

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.statuses import TagStatus
from ocppctl.errors import Error, LocalError
from ocppctl.home import retry_while_busy, write_atomically
from ocppctl.store.version import refuse_newer

FORMAT_VERSION = 1
_MOST_WRITTEN_AT_ONCE = 1000
_ENTRIES_AT_ONCE = 1000


class AtomicStorage(MemoryStorage):
    """Reads the file once, and replaces it in one step when a whole edit is done."""

    def __init__(self, path: Path) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._path = path
        self.write(_load(path))

    def save(self) -> None:
        write_atomically(self._path, _pieces(self.read() or {}))


def _pieces(tables: Json) -> Iterator[bytes]:
    """Indented JSON, a few entries at a time, so that the whole text is never in memory."""
    for number, (name, table) in enumerate(tables.items()):
        yield (b",\n " if number else b"{\n ") + msgspec.json.encode(name) + b": "
        if not (isinstance(table, dict) and table):
            yield msgspec.json.encode(table)
            continue
        entries, start = iter(table.items()), b"{"
        while part := dict(islice(entries, _ENTRIES_AT_ONCE)):
            members = msgspec.json.format(msgspec.json.encode(part), indent=1)[1:-2]
            yield start + members.replace(b"\n", b"\n ")
            start = b","
        yield b"\n }"
    yield b"\n}"


def _sharing_texts(entry: Json) -> Json:
    """Most tags have the same status and expiry. A hook also lets other threads run during the parsing."""
    for name in ("status", "expiryDate", "parentIdTag", "type"):
        if type(text := entry.get(name)) is str:
            entry[name] = sys.intern(text)
    return entry


def _load(path: Path) -> dict[str, Json]:
    try:
        tables: dict[str, Json] = json.loads(retry_while_busy(path.read_bytes), object_hook=_sharing_texts)
        refuse_newer(path, tables["meta"]["1"]["format"], FORMAT_VERSION)
        _check(tables)
    except FileNotFoundError:
        return {"meta": {"1": {"format": FORMAT_VERSION}}}
    except OSError as error:
        raise LocalError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, LookupError) else error
        raise LocalError(
            f"{path} is damaged: {cause}.",
            "The file was not changed. Repair it in an editor, or move it away to start with an empty one.",
            code="DamagedStore",
        ) from error
    return tables


def _check(tables: dict[str, Json]) -> None:
    """People repair this file in an editor, so a wrong entry is refused now rather than met in a reply."""
    for name, key in (("chargers", "id"), ("tags", "idTag")):
        for number, entry in tables.get(name, {}).items():
            if not (number.isdigit() and isinstance(entry[key], str)):
                raise ValueError(f"entry {number} of {name} needs a number and a text for {key}")
    for tag in tables.get("tags", {}).values():
        if not TagStatus(tag["status"]).is_listed:
            raise ValueError(f"tag {tag['idTag']} has the unknown status {tag['status']}")
        if tag.get("expiryDate"):
            timestamps.seconds(tag["expiryDate"])


class Registry:
    """Chargers by identity and tags by their case-folded text.

    Commands edit the file themselves while no console runs, so edits take a lock and `refresh`
    notices those of others. Any thread may do either: `chargers` and `tags` are replaced, never changed.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.RLock()
        # Guards `chargers` and the unsaved passwords. Unlike `_lock`, it is never held while a file is used.
        self._memory_lock = threading.Lock()
        self._unsaved_passwords: dict[str, Mapping[str, Any]] = {}
        self._writer = ThreadPoolExecutor(1)
        self._stamp: tuple[int, ...] | None = None
        self.chargers: dict[str, Json] = {}
        self.tags: dict[str, Json] = {}
        self.refresh()

    def is_outdated(self) -> bool:
        return self._file_stamp() != self._stamp

    def refresh(self) -> None:
        with self._lock:
            if (stamp := self._file_stamp()) != self._stamp:
                self._database = TinyDB(self._path, storage=AtomicStorage)
                self.tags, chargers = self._indexed("tags"), self._indexed("chargers")
                with self._memory_lock:
                    self.chargers = self._with_unsaved(chargers)
                self._stamp = stamp

    def put_charger(self, entry: Json) -> None:
        self._change("chargers", [(entry["id"], entry)])

    def set_password(self, identity: str, record: Mapping[str, Any]) -> Future[None]:
        """The password counts at once. A small registry is written at once too, so that a crash cannot
        lock the charger out. Writing a large one would delay the other chargers, so a thread does that.
        """
        with self._memory_lock:
            self._unsaved_passwords[identity] = record
            self.chargers = self._with_unsaved(self.chargers)
        if len(self.chargers) + len(self.tags) <= _MOST_WRITTEN_AT_ONCE and self._lock.acquire(
            blocking=False
        ):
            try:
                # After a failure, the thread tries again and reports it.
                with suppress(Error):
                    self.save_passwords()
            finally:
                self._lock.release()
        return self._writer.submit(self.save_passwords)

    def has_unsaved_password(self, identity: str) -> bool:
        return identity in self._unsaved_passwords

    def save_passwords(self) -> None:
        """Returns when the file has every password that was set. One write serves all that are waiting."""
        with self._lock:
            if self._unsaved_passwords:
                self._change("chargers", ())

    def remove_charger(self, identity: str) -> None:
        self._change("chargers", [(identity, None)])

    def put_tags(self, tags: Iterable[Json]) -> None:
        self._change("tags", ((tag["idTag"].casefold(), tag) for tag in tags))

    def remove_tags(self, id_tags: Iterable[str]) -> None:
        self._change("tags", ((id_tag.casefold(), None) for id_tag in id_tags))

    def _change(self, name: str, changes: Iterable[tuple[str, Json | None]]) -> None:
        with self._locked():
            self.refresh()
            # After a failure, the next refresh reads the file again.
            self._stamp = None
            with self._memory_lock:
                entries = dict(self.chargers if name == "chargers" else self.tags)
                saved = dict(self._unsaved_passwords)
            for key, entry in changes:
                if entry is None:
                    entries.pop(key, None)
                else:
                    entries[key] = entry
            storage = self._database.storage
            assert isinstance(storage, AtomicStorage)
            # The table is replaced whole, since TinyDB's insert would copy every entry.
            table = {str(number): entry for number, entry in enumerate(entries.values(), 1)}
            storage.write({**(storage.read() or {}), name: table})
            storage.save()
            if name == "tags":
                self.tags = entries
            else:
                with self._memory_lock:
                    unsaved = self._unsaved_passwords.items()
                    self._unsaved_passwords = {key: new for key, new in unsaved if new is not saved.get(key)}
                    self.chargers = self._with_unsaved(entries)
            self._stamp = self._file_stamp()

    def _with_unsaved(self, chargers: dict[str, Json]) -> dict[str, Json]:
        unsaved = self._unsaved_passwords.items()
        return chargers | {key: chargers[key] | {"password": new} for key, new in unsaved if key in chargers}

    def _indexed(self, name: str) -> dict[str, Json]:
        entries = (self._database.storage.read() or {}).get(name, {}).values()
        return {each["id"] if name == "chargers" else each["idTag"].casefold(): each for each in entries}

    def _file_stamp(self) -> tuple[int, ...]:
        try:
            stat = os.stat(self._path)
        except OSError:
            return ()
        return stat.st_ino, stat.st_size, stat.st_mtime_ns

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock

        try:
            with self._lock, FileLock(self._path.with_suffix(".lock"), timeout=30, mode=0o600):
                yield
        except OSError as error:
            raise LocalError(f"Cannot change {self._path}: {error.strerror or error}.") from error
