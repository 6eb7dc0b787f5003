"""What a check's report has besides the tests: entered fields, kept changes, signatures and the summary."""

import asyncio
from pathlib import Path
from urllib.parse import quote

import pytest

from ocppctl.errors import InputError
from ocppctl.files.report_fields import parse_field, read_fields, values_for
from tests.support.wire import simulated

FIELDS = {"site": "Süd 2", "earth": "0.30 Ω", "notes": "a = b\nsecond line", "Loop impedance": "#4: 1,2"}
TEXTS = (
    "# visit\nSite = Süd 2\n\nEarth: 0.30 Ω\nnotes = a = b\nnote=second line\n"
    "Loop  impedance = #4: 1,2\ninsulation =",
    'site = "Süd 2" # here\nearth = \'0.30 Ω\'\nnotes = """\na = b\nsecond line"""\n'
    '"Loop impedance" = "#4: 1,2"',
    '{"site": "Süd 2", "earth": "0.30 Ω", "notes": "a = b\\nsecond line", "Loop impedance": "#4: 1,2"}',
    "site = Süd 2\nearth = 9\n[cp1]\nearth = 0.30 Ω\nnotes = a = b\nnotes = second line\n"
    "Loop impedance = #4: 1,2\n"
    "[CP2]\nsite = elsewhere",
)


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_fields_file_is_read_as_people_write_it(text, encoding, line_end):
    assert values_for(read_fields(text.replace("\n", line_end).encode(encoding), "f"), "CP1") == FIELDS


@pytest.mark.parametrize("encoding", ["utf-8", "cp1253", "cp949", "gbk", "cp932"])
def test_an_ohm_sign_survives_a_code_page(encoding):
    assert values_for(read_fields("insulation = >500 MΩ".encode(encoding), "f")) == {"insulation": ">500 MΩ"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site = A\ntechnician B", "line 2: 'technician B' has no '='"),
        ("earth = 1\n\nEarth = 2", "line 3: 'Earth' has another value on line 1"),
        ("= 1", "line 1: the field has no name"),
        ('site = A\nnotes = """open', "line 2: the text that begins"),
        ('site = "A', "line 1: the value begins with a quote"),
        ('{"site": "A",\n"earth": [1]}', "line 2: the value of 'earth' must be"),
        ('{"site": "A",}', "line 1, column"),
        ("# nothing", "has no fields"),
    ],
)
def test_a_bad_fields_file_gets_the_line_and_the_cause(text, cause):
    with pytest.raises(InputError) as raised:
        read_fields(text.encode(), "f")
    assert cause in raised.value.message


def test_the_example_is_read_and_a_typed_field_replaces_its_value():
    fields = read_fields((Path(__file__).parents[2] / "examples/report-fields.txt").read_bytes(), "f")
    found = values_for([*fields, parse_field("RCD trip time=0.030")], "CP1")
    assert (found["rcd-trip-time"], found["insulation"]) == ("0.030", ">500 MΩ")


async def test_a_glob_gets_a_summary_that_links_to_each_report(site, tmp_path):
    fields, summary = tmp_path / "fields.txt", tmp_path / "site.html"
    fields.write_text("site = <b>Depot</b>\n[A #1]\nearth = 999 Ω\n[typo]\nearth = 1", "utf-16")
    async with simulated(site, "gone"):
        pass
    async with simulated(site, "A #1"), simulated(site, "B", faults=["bad-voltage"]):
        words = ("--only", "voltage", "--timeout", 2, "--fields", fields, "--field", "technician=Kim")
        ran = await site.cli("check", "*", *words, "--report", summary, "--json")
    lines = {line["charger"]: line for line in ran.lines}
    first, second = (Path(lines[name]["report"]) for name in ("A #1", "B"))
    assert (lines["A #1"]["verdict"], lines["A #1"]["fields"]["earth"]) == ("passed", "999 Ω")
    assert "under [typo] are in no report" in lines["B"]["notes"][0]
    assert "999 Ω" in first.read_text("utf-8").partition("Entered by a person")[2]
    assert "999" not in second.read_text("utf-8").partition("Entered by a person")[2].partition("Tests")[0]
    page = summary.read_text("utf-8")
    assert all(f'href="./{quote(each.name)}"' in page for each in (first, second))
    assert all(text in page for text in ("&lt;b&gt;Depot", "Kim", "Failed: Voltage", "gone did not connect"))


async def test_signed_values_are_verified(site):
    async def attempt(name, **options):
        async with simulated(site, name, signs_readings=True, **options):
            line = await site.run("check", name, with_charging=True, only="signed-values", timeout=8)
            return line["tests"][-1]

    tests = await asyncio.gather(
        attempt("A"),
        attempt("B", version="2.0.1"),
        attempt("C", faults=["alters-signed-reading"]),
        attempt("D", version="2.0.1", faults=["alters-signed-reading"]),
    )
    assert [test["result"] for test in tests] == ["passed", "passed", "failed", "failed"], tests
    assert "signatures are valid" in tests[0]["reason"] and "does not match" in tests[2]["reason"]


async def test_the_report_lists_the_changes_that_were_kept(site, tmp_path):
    report = tmp_path / "report.html"
    async with simulated(site):
        await site.run("change-configuration", "CP1", key="ResetRetries", value="77")
        assert (await site.cli("handover", "CP1", "--keep")).code == 0
        await site.run("change-configuration", "CP1", key="ConnectionTimeOut", value="88")
        only = "availability,setting,remote-stop"
        await site.run("check", "CP1", with_charging=True, only=only, report=str(report), timeout=8)
        (left,) = (await site.cli("handover", "CP1", "--json")).json
    kept, _, rest = (
        report.read_text("utf-8").partition("Changes that were kept")[2].partition("Changes that are")
    )
    assert "ResetRetries" in kept and "<td>77</td>" in kept and "ConnectionTimeOut" not in kept
    assert "<td>88</td>" in rest
    assert ([each["subject"] for each in left["changes"]], left["undelivered"]) == (["ConnectionTimeOut"], [])
