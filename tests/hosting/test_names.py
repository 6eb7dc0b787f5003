import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ocppctl.errors import InputError
from ocppctl.files.names import folder_name, saved_name, url_name
from ocppctl.hosting.address import parse_address


@pytest.mark.parametrize(
    ("sent", "name"),
    [
        ("../../etc/passwd", "passwd"),
        ("C:\\logs\\a b.txt", "a_b.txt"),
        ("..", "file"),
        (".bashrc", "file.bashrc"),
        ("NUL.txt", "_NUL.txt"),
        ("-rf", "rf"),
        ("log 10:00.tar.gz", "log_10_00.tar.gz"),
        ("진단.zip", "진단.zip"),
    ],
)
def test_saved_names(sent, name):
    assert saved_name(sent) == name


def test_a_url_name_keeps_its_extension():
    assert url_name("펌웨어.bin") == "file.bin"
    assert url_name("x" * 99 + ".tar.gz") == "x" * 57 + ".tar.gz"


@given(st.text(st.characters(), max_size=300))
def test_any_name_becomes_a_plain_one(sent):
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", url_name(sent))
    assert re.fullmatch(r"[\w+][\w.+-]*", saved_name(sent))
    assert len(saved_name(sent).encode()) < 200


@pytest.mark.parametrize("text", ["", "0.0.0.0", "::", "a:0", "a:65536", "http://a", "a/b", "[a]", "$(x)"])
def test_addresses_that_no_charger_could_connect_to(text):
    with pytest.raises(InputError):
        parse_address(text)


def test_each_identity_gets_a_plain_folder_of_its_own():
    identities = ["CP1", "..", ".", "../CP1", "a/b", "a\\b", "a_b", "C:", "NUL", "x" * 200, "x" * 199, "\0"]
    names = [folder_name(identity) for identity in identities]
    assert names[0] == "CP1"
    assert len(set(names)) == len(identities)
    assert all(re.fullmatch(r"\w[\w.+-]{0,170}", name) for name in names), names


def test_identities_that_differ_only_in_case_get_folders_of_their_own():
    twins = ["CP1", "cp1"]
    assert len({folder_name(identity, twins).lower() for identity in twins}) == 2
