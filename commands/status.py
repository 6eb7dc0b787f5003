"""`status` and `findings`."""

from collections.abc import Iterator, Sequence

from ocppctl.core import Json
from ocppctl.display.connectors import SEVERITY_STYLES, fault, phases, status_of, status_style
from ocppctl.display.network import advice_lines
from ocppctl.display.site_rows import connection_state, shown_connectors
from ocppctl.display.text import ago, count, detail, local_time
from ocppctl.formatting import energy, power, quantity
from ocppctl.operations.arguments import flag
from ocppctl.operations.groups import Group

from .command import ANY_CHARGER, Command, Context, JsonArgs
from .output import Cell, Output

_SITE_COLUMNS = ("Charger", "Link", "#", "Status", "Error", "Power", "Energy", "Tx", "Tag", "Seen")


def show_site(out: Output, chargers: Sequence[Json]) -> None:
    rows = [row for charger in chargers for row in _site_rows(charger, out.terminal)]
    _table_of_known(out, _SITE_COLUMNS, rows)


def _table_of_known(out: Output, columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    """A terminal is spared the columns in which nothing is known. A pipe always gets all."""
    used = [
        n
        for n in range(len(columns))
        if not out.terminal or any(row[n] not in (None, "-", (None, "bad")) for row in rows)
    ]
    out.table([columns[n] for n in used], [[row[n] for n in used] for row in rows])


def _site_rows(charger: Json, terminal: bool) -> Iterator[list[Cell]]:
    seen = charger["lastSeen"]
    if terminal:
        seen = None if charger["online"] else ago(seen)
    for connector in shown_connectors(charger):
        yield [
            (terminal and charger["name"]) or charger["id"],
            connection_state(charger) if terminal or charger["online"] else "offline",
            connector.get("id"),
            (connector.get("status"), status_style(status_of(connector))),
            (connector["errorCode"] if fault(connector) else None, "bad"),
            power(connector.get("powerW")),
            energy(connector.get("transactionWh")),
            connector.get("transactionId"),
            None if terminal else connector.get("idTag"),
            seen,
        ]


def _show_one(out: Output, charger: Json) -> None:
    out.line(
        (charger["id"], "strong"),
        *([f"({charger['name']})"] if charger["name"] else []),
        connection_state(charger),
    )
    facts = {
        "Make": " ".join(filter(None, (charger["vendor"], charger["model"]))),
        "Firmware": charger["firmware"],
        "Serial": charger["serial"],
        "Protocol": charger["protocol"],
        "Address": charger["address"],
        "Booted": charger["bootedAt"] and local_time(charger["bootedAt"]),
        "Last seen": ago(charger["lastSeen"]) if charger["lastSeen"] else "never",
        **dict(
            detail(name, value)
            for name, value in charger["details"].items()
            if value not in (None, charger["serial"])
        ),
    }
    out.table(["", ""], [[(name, "dim"), value] for name, value in facts.items() if value])
    for connector in charger["connectors"]:
        out.line()
        _show_connector(
            out,
            connector,
            [each for each in charger["reservations"] if each["connectorId"] == connector["id"]],
        )


def _show_connector(out: Output, connector: Json, reservations: list[Json]) -> None:
    def known(*parts: str | None) -> str:
        return "  ".join(part for part in parts if part and not part.endswith("-"))

    title = f"Connector {connector['id']}" if connector["id"] else "Charger itself"
    out.line(
        (title, "strong"),
        (connector["status"], status_style(status_of(connector))),
        (known(fault(connector), connector["info"]), "bad" if fault(connector) else "dim"),
    )
    tag = connector["idTag"] and f"tag {connector['idTag']}"
    plugs, faults = connector.get("plugs", ()), connector.get("faults", ())
    rows = {
        "Plugs": len(plugs) > 1 and ", ".join(f"{each['id']} {each['status']}" for each in plugs),
        "Other faults": ", ".join(known(fault(each), each["info"]) for each in faults[:-1]),
        "Transaction": connector["transactionId"] is not None
        and known(
            str(connector["transactionId"]),
            tag,
            energy(connector["transactionWh"]),
            f"since {local_time(connector['startedAt'])}",
        ),
        "Power": known(
            power(connector["powerW"]),
            phases(connector["currentA"], "A"),
            phases(connector["voltageV"], "V", 0),
            quantity(connector["frequencyHz"], "Hz"),
        ),
        "Offered": known(quantity(connector["offeredA"], "A"), power(connector["offeredW"])),
        "Battery": known(quantity(connector["socPercent"], "%", 0)),
        "Temperature": known(quantity(connector["temperatureC"], "°C", 0)),
        "Register": known(energy(connector["registerWh"])),
        **{
            f"Reservation {each['reservationId']}": (
                f"tag {each['idTag']} until {local_time(each['expiryDate'])}"
            )
            for each in reservations
        },
    }
    out.table(["", ""], [[(f"  {name}", "dim"), value] for name, value in rows.items() if value])


def _explain_empty(context: Context, pattern: str | None) -> None:
    out, info = context.out, context.client.call("info")
    out.say(f"No charger matches {pattern}." if pattern else "No charger has connected yet.")
    if not info["running"]:
        out.hint("Start a console with `ocppctl serve` or `ocppctl tui`, or try `ocppctl demo`.")
    for url in info["urls"]:
        out.hint(f"Point the charger at {url['ocpp']}/<charger id>")
    for line in advice_lines(info):
        out.say(line)
    for refusal in context.client.call("history", events=["refused"], last=3):
        out.say((f"Refused {ago(refusal['time'])}", "bad"), f"from {refusal['address']}: {refusal['reason']}")
        out.hint(refusal["hint"])


def show_findings(out: Output, findings: list[Json], examples: bool, *, dated: bool = False) -> None:
    for finding in findings:
        last = (local_time if dated else ago)(finding["lastSeen"])
        side = "" if finding["side"] == "charger" else f"at fault: {finding['side']}, "
        tally = f"({side}{count(finding['count'], 'time')}, last {last}; see {finding['section']})"
        out.line(
            (finding["charger"], "strong"),
            (f"{finding['severity']} {finding['rule']}", SEVERITY_STYLES[finding["severity"]]),
            (tally, "dim"),
        )
        lines = [
            finding["message"],
            (finding["hint"], "dim"),
            *([finding["example"]] if examples and finding["example"] else []),
        ]
        out.table(["", ""], [["", line] for line in lines])


class StatusArgs(JsonArgs):
    charger = ANY_CHARGER


class FindingsArgs(JsonArgs):
    charger = ANY_CHARGER
    examples = flag("Show the frame that first caused each finding.")
    clear = flag("Delete the findings, for example after a repair.")


def _status(context: Context, args: StatusArgs) -> None:
    out, chargers = context.out, context.client.status(args.charger)
    if args.json:
        out.document(chargers)
    elif not chargers:
        _explain_empty(context, args.charger)
    elif out.terminal and args.charger and len(chargers) == 1:
        _show_one(out, chargers[0])
    else:
        show_site(out, chargers)
    if args.json or not chargers:
        return
    if refusal := chargers[0].get("refusal"):
        out.hint(f"The charger's last attempt to connect was refused: {refusal['reason']} {refusal['hint']}")
    if not any(each["online"] for each in chargers) and not context.client.attach():
        out.hint("No console is running, so this is the last state stored. `ocppctl serve` starts one.")


def _findings(context: Context, args: FindingsArgs) -> None:
    out = context.out
    if args.clear:
        outcome = context.client.call("findings.clear", charger=args.charger)
        out.outcome(outcome, f"Cleared {count(outcome['cleared'], 'finding')}.", as_json=args.json)
        return
    findings = context.client.call("findings", charger=args.charger)
    if args.json:
        out.document(findings)
    elif not findings:
        out.say("No findings.")
    elif out.terminal:
        show_findings(out, findings, args.examples)
    else:
        columns = (
            "charger",
            "severity",
            "rule",
            "count",
            "message",
            "hint",
            *(["example"] if args.examples else []),
        )
        out.table(columns, [[finding[name] for name in columns] for finding in findings])


COMMANDS = (
    Command(
        "status",
        Group.MONITORING,
        "Show chargers and their connectors, or one charger in detail.",
        ("status", "status CP1 --json"),
        StatusArgs,
        _status,
    ),
    Command(
        "findings",
        Group.MONITORING,
        "Show what chargers do wrong, and attempts to connect that failed.",
        ("findings", "findings CP1 --examples"),
        FindingsArgs,
        _findings,
    ),
)
