"""The manual is current, and everything in it that can be typed works as written."""

import asyncio
import re
import shutil
import subprocess
import sys
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from ocppctl import limits
from ocppctl.commands import help as help_text
from ocppctl.commands.catalogue import commands
from ocppctl.core.rules.rule import RULES
from ocppctl.operations.groups import Group
from ocppctl.sim.k import KChargerSim, KOptions
from tests.support.console import finish
from tests.support.reference import ROOT, pages
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import running, simulated

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GROUPS = help_text.by_group(each for each in commands() if not each.standalone and each.name != "shutdown")
# A diff that finds differences exits 1. Anything else must exit 0.
PRELUDE = """set -e
trap 'for job in $(jobs -p); do kill $job; done' EXIT
ocppctl() {
    echo "+ ocppctl $*" >&2
    command ocppctl "$@" || { code=$?; [ "$1 $2 $code" = "config diff 1" ] || return $code; }
}
"""
needs_bash = pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@asynccontextmanager
async def example_site(site, folder, *, with_k=True):
    """The chargers and files that the examples speak of. Gives a function that runs a script there."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "firmware.bin").write_bytes(bytes(range(256)) * 40)

    async def run(*words, stdin=""):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        ran = await finish(
            await asyncio.create_subprocess_exec(*words, env=site.env, cwd=folder, **pipes), stdin.encode()
        )
        assert ran.code == 0, ran.out[-1500:] + ran.err[-1500:]
        return ran

    async with AsyncExitStack() as stack:
        for identity in ("CP1", "CP2"):
            await stack.enter_async_context(simulated(site, identity, meter_interval_s=0.5))
        await stack.enter_async_context(
            simulated(site, "CS1", meter_interval_s=0.5, version="2.0.1", signs_readings=True)
        )
        if with_k:
            await stack.enter_async_context(
                running(KChargerSim(site.k_address, KOptions(interval_s=0.2, install_s=0.2)))
            )
            await site.call("wait", charger="1FF1D12A4A14", timeout=WAIT_TIMEOUT_S)
        yield run


def script(site, text):
    """The console of a test is already running, and on other ports than the usual ones."""
    text = text.replace("ocppctl serve --detach\n", "").replace(
        "127.0.0.1:9001", f"127.0.0.1:{site.info['kPort']}"
    )
    return PRELUDE + re.sub(r"^ocppctl (.*) &$", r"(exec ocppctl \1) &", text, flags=re.MULTILINE)


def test_the_generated_pages_are_current():
    assert {path: path.read_text(encoding="utf-8") for path in pages()} == pages(), "run `make docs`"


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
                ], (page, anchor)
    assert [
        page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text(encoding="utf-8")
    ] == []


# The rows of the table in docs/security.md, with the limits that each must state.
STATED_LIMITS = {
    "A frame, also once it is decompressed": "{FRAME_BYTES}",
    "Masking a frame that names a secret": "{MASKED_SEPARATORS} spaces and punctuation marks",
    "Nesting": "{NESTING} levels",
    "Values in a frame": "{FRAME_CONTAINERS} objects and lists, {FRAME_COMMAS} in all",
    "Repair of broken JSON": "{RECOVERY_BYTES}",
    "Rate, for each charger": "{RATE_UNITS_PER_S} units a second, after a burst of {RATE_BURST_UNITS}",
    "Replies that a charger leaves unread": "{UNSENT_BYTES}",
    "A handshake": "{HANDSHAKE_BYTES}, {HANDSHAKE_S} s, {HANDSHAKES_AT_ONCE} unfinished",
    "A tag": "{TAG_CHARS} characters, or {TYPED_TAG_CHARS} with a type",
    "An identity": "{IDENTITY_CHARS} characters",
    "Attempts in a diagnosis, for each charger": "{DIAGNOSED_ITEMS}",
    "Known chargers": "{CHARGERS}",
    "Connectors, for each charger": "{CONNECTORS}",
    "A text kept in the status": "{KEPT_TEXT_CHARS} characters",
    "Findings": "{FINDINGS_PER_CHARGER} for each charger, {FINDINGS} in all",
    "Events waiting for a viewer": "{EVENT_QUEUE}",
}


def test_the_stated_limits_are_the_real_ones():
    def written(name, limit):
        if not name.endswith("_BYTES"):
            return f"{limit:,}"
        return f"{limit / 2**20:.10g} MiB" if limit >= 2**20 else f"{limit / 2**10:.10g} KiB"

    real = {name: written(name, limit) for name, limit in vars(limits).items() if name.isupper()}
    text = (ROOT / "docs" / "security.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"^\| (.+?) \| (.+?) \|", text, re.MULTILINE))
    assert {row: stated.get(row) for row in STATED_LIMITS} == {
        row: template.format(**real) for row, template in STATED_LIMITS.items()
    }
    covered = re.findall(r"{(\w+)}", "".join(STATED_LIMITS.values()))
    assert real.keys() - covered == {"CONTROL_LINE_BYTES", "UNSTORED_BYTES"}


def test_every_rule_is_raised_somewhere():
    sources = [
        path for path in (ROOT / "ocppctl").rglob("*.py") if "rules" not in (path.parts[-2], path.stem)
    ]
    code = "".join(path.read_text(encoding="utf-8") for path in sources)
    assert [name for name in RULES if f"rules.{name.upper().replace('-', '_')}" not in code] == []


async def test_every_command_has_help_with_an_example(idle_site):
    overview = (await idle_site.cli()).out
    for command in commands():
        assert f"  {command.name} " in overview
        assert command.examples
        assert all(f"{example} ".startswith(f"{command.name} ") for example in command.examples)
    assert "ocppctl reset CP1 hard --follow" in (await idle_site.cli("reset", "--help")).out


@needs_bash
@pytest.mark.parametrize("group", GROUPS)
async def test_the_examples_in_help_work(site, tmp_path, group):
    lines = [f"ocppctl {example}" for command in GROUPS[group] for example in command.examples]
    async with example_site(site, tmp_path) as run:
        if group == Group.MONITORING:
            await site.run("remote-start-transaction", "CP1", id_tag="T", connector=2, follow=True)
        if group == Group.COMMISSIONING:
            await site.run("remote-start-transaction", "CS1", id_tag="T", follow=True)
            await site.run("remote-stop-transaction", "CS1", follow=True)
        ran = await run("bash", "-c", script(site, "\n".join(lines)))
    assert ran.err.count("+ ocppctl") == len(lines)


@needs_bash
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
async def test_each_page_can_be_followed_word_for_word(site, tmp_path, page):
    text = "".join(blocks(page, "sh"))
    async with example_site(site, tmp_path, with_k="sim k" not in text) as run:
        assert "+ ocppctl" in (await run("bash", "-c", script(site, text))).err
        for program in blocks(page, "python"):
            assert "CP2 True" in (await run(sys.executable, "-c", program)).out


@needs_bash
async def test_the_example_scripts_work(site, tmp_path):
    async def statuses():
        return {
            each["status"]
            for charger in await site.call("status", charger="CP*")
            for each in charger["connectors"]
        }

    async with example_site(site, tmp_path) as run:
        await run("examples/out-of-service.sh", "CP*")
        assert await statuses() == {"Unavailable"}
        await run("examples/out-of-service.sh", "CP*", "back")
        assert await statuses() == {"Available"}

        ran = await run("examples/test-charge.sh", "CP1", "2", "2s")
        (transaction,) = await site.call("transactions", charger="CP1")
        assert (transaction["connector"], transaction["reason"], "offered 10.0 A" in ran.out) == (
            2,
            "Remote",
            True,
        )

        await site.run("remote-start-transaction", "CP2", id_tag="T", follow=True)
        await site.call("chargers.add", id="CP3")
        await run("examples/nightly-reset.sh", "CP*", "report.txt")
        report = (tmp_path / "report.txt").read_text()
        assert all(
            line in report for line in ("CP1: Restarted", "CP2: skipped, charging", "CP3: skipped, offline")
        )

        async with simulated(site, "CP4", start_faulted=[2]):
            assert (
                await run(sys.executable, "examples/faults.py")
            ).out == "'CP4' connector 2: 'GroundFailure', asked: True\n"
