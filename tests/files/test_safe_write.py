import os
import re

import pytest

from ocppctl import home
from ocppctl.errors import InputError
from ocppctl.files.names import file_stem
from ocppctl.files.safe_write import save


def test_every_identity_gets_a_plain_name_of_its_own():
    identities = [
        "CP1",
        "cp1",
        "a/b",
        "a\\b",
        "a_b",
        "..",
        "NUL",
        "-rf",
        "충전기",
        "주차장",
        "x" * 99,
        "x" * 98,
    ]
    stems = [file_stem(identity, identities) for identity in identities]
    assert len({stem.lower() for stem in stems}) == len(identities)
    assert all(re.fullmatch(r"\w[\w-]{2,70}", stem, re.ASCII) and stem != "NUL" for stem in stems)
    assert file_stem("lot-a_1", identities) == "lot-a_1"


def test_every_earlier_version_is_kept_once(tmp_path):
    notes = [save(tmp_path / "a.json", data) for data in (b"1", b"2", b"2", b"3")]
    assert [note is not None for note in notes] == [False, True, False, True]
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert files == {"a.json": b"3", "a.old.json": b"1", "a.old-2.json": b"2"}
    with pytest.raises(InputError, match="not an ordinary file"):
        save(tmp_path, b"1")


def test_a_file_that_windows_holds_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "In use")] * 2, os.replace

    def held(draft, path):
        if refusals:
            raise refusals.pop()
        replace(draft, path)

    monkeypatch.setattr(home, "_BUSY_RETRIES", 2)
    monkeypatch.setattr(os, "replace", held)
    save(tmp_path / "a.json", b"1")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a.json": b"1"}
