"""Scripts depend on everything in released.json. A release adds to that file, and nothing leaves it."""

import asyncio
import inspect
import json
from pathlib import Path

from ocppctl.commands import catalogue
from ocppctl.core.rules.rule import RULES
from ocppctl.protocols import table
from ocppctl.server.methods import METHODS
from tests.support.wire import sample, scripted

RELEASED = json.loads(Path(__file__).with_name("released.json").read_bytes())


def lost(part, present):
    """The released words of each entry that are no longer among those `present`."""
    missing = {
        name: set(words.split()) - set(present.get(name, ())) for name, words in RELEASED[part].items()
    }
    return {name: words for name, words in missing.items() if words or name not in present}


def test_commands_keep_their_options_choices_and_defaults():
    commands = {command.name: command.params for command in catalogue.commands()}
    params = {f"{name} {param.label}": param for name, each in commands.items() for param in each}
    words = {name: [word for p in each for word in (p.label, p.short)] for name, each in commands.items()}
    assert lost("commands", words) == {}
    assert lost("choices", {name: param.kind.choices for name, param in params.items()}) == {}
    assert {name: params[name].default for name in RELEASED["defaults"]} == RELEASED["defaults"]
    for name, released in RELEASED["commands"].items():
        positional = [word for word in released.split() if not word.startswith("-")]
        assert [each.label for each in commands[name] if each.positional][: len(positional)] == positional


def test_methods_keep_their_parameters():
    assert lost("methods", {name: inspect.signature(each).parameters for name, each in METHODS.items()}) == {}


def test_rules_keep_their_names():
    for protocol in ("ocpp1.6", "kcharger"):
        table.find(protocol)
    assert set(" ".join(RELEASED["rules"]).split()) - RULES.keys() == set()


async def test_json_keeps_its_fields_and_exports_keep_their_columns(site):
    await site.call("tags.put", tags=[{"idTag": "TAG1", "status": "Accepted"}])
    await site.call("chargers.add", id="CP1")
    async with site.events() as next_event:
        async with scripted(site.url) as charger:
            await charger.call("Heartbeat", unknown=1)
            await charger.call("Authorize", idTag="TAG1")
            await charger.status("Preparing")
            await charger.meter(sample(1200), transactionId=(await charger.start())["transactionId"])
            found = {"dry run": await site.run("unlock-connector", "CP1", dry_run=True)}
            found["result"], _ = await asyncio.gather(
                site.run("unlock-connector", "CP1"), charger.answer("UnlockConnector", {"status": "Unlocked"})
            )
        while "event disconnected" not in found:
            event = await next_event()
            found.setdefault(f"event {event['event']}", event)
    for method in ("status", "findings", "log", "samples", "transactions"):
        found[method] = (await site.call(method, charger="CP1"))[0]
    found |= {method: (await site.call(method))[0] for method in ("tags.list", "chargers.list")}
    found |= {"info": await site.call("info"), "connector": await site.connector("CP1")}
    assert lost("fields", found) == {}

    script = "\n".join(RELEASED["columns"]).encode()
    headings = iter((await site.cli("shell", stdin=script)).out.replace("\ufeff", "").splitlines())
    for columns in RELEASED["columns"].values():
        assert any(f"{line},".startswith(f"{columns},") for line in headings), columns
