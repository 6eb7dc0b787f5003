"""A charger's new password counts at once, and is written at once unless the registry is large."""

import threading

import pytest

from ocppctl.core.fleet import credentials
from ocppctl.errors import LocalError
from ocppctl.security.passwords import hash_password
from ocppctl.store import registry as registry_module
from ocppctl.store.registry import Registry


@pytest.fixture
def registry(tmp_path):
    made = Registry(tmp_path / "registry.json")
    for identity in "AB":
        made.put_charger({"id": identity, "password": {"hash": "old"}})
    return made


def hashes(registry):
    return [entry["password"]["hash"] for entry in registry.chargers.values()]


def full_disk(path, data):
    raise LocalError("The disk is full.")


def test_a_small_registry_has_the_password_on_disk_before_the_request_is_sent(
    registry, tmp_path, monkeypatch
):
    monkeypatch.setattr(registry._writer, "submit", lambda work: None)
    registry.set_password("A", {"hash": "new"})
    assert hashes(Registry(tmp_path / "registry.json")) == ["new", "old"]


def test_passwords_that_are_set_during_a_write_do_not_wait_and_share_the_next(
    registry, tmp_path, monkeypatch
):
    registry.put_tags([{"idTag": f"T{number}", "status": "Accepted"} for number in range(1000)])
    write, began, may_end, writes = registry_module.write_atomically, threading.Event(), threading.Event(), []

    def slow_write(path, data):
        began.set()
        writes.append(may_end.wait(10))
        write(path, data)

    monkeypatch.setattr(registry_module, "write_atomically", slow_write)
    registry.set_password("A", {"hash": "first"})
    assert began.wait(10)
    registry.set_password("A", {"hash": "second"})
    last = registry.set_password("B", {"hash": "new"})
    assert hashes(registry) == ["second", "new"]
    may_end.set()
    last.result(10)
    assert writes == [True, True]
    assert hashes(registry) == hashes(Registry(tmp_path / "registry.json")) == ["second", "new"]


def test_a_password_that_could_not_be_written_goes_with_the_next_edit(registry, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(registry_module, "write_atomically", full_disk)
        for identity in "AB":
            assert registry.set_password(identity, {"hash": "new"}).exception(10)
    Registry(tmp_path / "registry.json").put_tags([{"idTag": "T", "status": "Accepted"}])
    registry.put_charger({"id": "B", "password": {"hash": "typed"}})
    stored = Registry(tmp_path / "registry.json")
    assert hashes(registry) == hashes(stored) == ["new", "typed"] and list(stored.tags) == ["t"]


def test_a_failed_write_is_a_finding_and_the_charger_is_still_admitted(charger, clock, monkeypatch):
    fleet = charger.fleet
    fleet.registry.put_charger({"id": "CP1", "password": hash_password("old password")})
    monkeypatch.setattr(registry_module, "write_atomically", full_disk)
    credentials.on_reply(fleet, "CP1", "new password", "Accepted")
    fleet.registry._writer.shutdown()
    clock.advance(1)
    assert any("The disk is full." in each.message for each in fleet.findings.of(["CP1"]))
    assert credentials.admits(fleet, "CP1", b"new password")
