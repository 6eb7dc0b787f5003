"""The manual's pages that are made from the code. `make docs` writes them."""

from pathlib import Path

from ocppctl.commands import help as help_text
from ocppctl.commands.catalogue import commands
from ocppctl.commands.operate import OperateArgs
from ocppctl.core.rules import charging, connection, faults, messages, refusals, relay, smart_charging
from ocppctl.core.rules.rule import Rule
from ocppctl.operations.definition import OperationArgs
from ocppctl.protocols.kcharger import rules as k_rules

ROOT = Path(__file__).parents[2]
SHARED = (
    OperateArgs.charger,
    OperationArgs.timeout,
    OperationArgs.dry_run,
    OperateArgs.yes,
    OperateArgs.json,
)
GENERATED = "<!-- Made from the code by `make docs`. -->"
RULE_TOPICS = {
    "Connecting": connection,
    "Messages": messages,
    "Status, transactions and metering": charging,
    "Smart charging": smart_charging,
    "Faults that a charger reports": faults,
    "Refusals and loops": refusals,
    "Relay": relay,
    "K Charger": k_rules,
}

FINDINGS = """\
A finding is something that a charger does wrong, a fault that it reports, a refusal, or an attempt to \
connect that failed. The charger stays connected and gets its answer wherever that is possible. A \
healthy, conforming charger raises nothing above `info`.

```sh
ocppctl findings CP1 --examples
ocppctl watch --event finding --duration 1s
ocppctl findings CP1 --clear
```

Repeats are counted, and `watch` shows only the first. The message and the example frame are from the \
first time. Findings stay until they are cleared. An attempt that gave no identity is listed under its \
address, and the console's own problems under `(console)`.

| `category` | Meaning |
| --- | --- |
| `protocol` | A rule was broken |
| `fault` | The charger reported a fault of its own. The finding keeps the codes and the text after the \
status has changed. |
| `event` | A refusal, a loop or another fact that breaks no rule |

`side` says who caused it: the `charger`, the `console` or the `backend`. One `fault` or `event` rule lists\
 up to 20 different codes or tags for a charger, and counts further ones together.

A charger is not blamed for what the console or a backend ordered, such as a boot after a reset or \
Unavailable after a change of availability. If the console is suspended, as on a sleeping laptop, \
silence is counted only from when it runs again. After that, no drop, repeat or delay is a finding for \
as long as the console was suspended, up to one minute.

| Loop | Raised at |
| --- | --- |
| `reconnect-loop` | 5 drops in 5 minutes |
| `boot-loop` | 4 boots in 30 minutes. A retry after Pending or Rejected counts only if it comes too \
early. |
| `status-flapping`, `frequent-pauses` | 5 returns to one status in 5 minutes, with no stop in between |
| `status-repeated` | 10 repeats of one status in 2 minutes |
| `empty-charges` | 3 charges in a row with no energy in 15 minutes, unless they were stopped remotely |
| `start-loop` | 6 such charges in 5 minutes |

An accepted stop or trigger must take effect within one minute, and a reset or a start within five. \
A change of availability has one minute too, if the connector was free or Unavailable. \
[Metering](metering.md#figures-that-contradict-each-other) says when figures count as contradictory.

A section number alone is a chapter of OCPP 1.6 edition 2, and "Security" is its Security Whitepaper.
A finding from an [OCPP 2.x connection](ocpp2.md#findings) cites OCPP 2.0.1 instead.
"""


def _text(text):
    """Outside code spans, what Markdown would take for markup is escaped."""
    parts = text.split("`")
    parts[::2] = [part.replace("*", "\\*").replace("<", "\\<") for part in parts[::2]]
    return "`".join(parts).replace("|", "\\|")


def _table(columns, rows):
    return "\n".join(
        "| " + " | ".join(map(_text, row)) + " |" for row in (columns, ["---"] * len(columns), *rows)
    )


def _parameters(params):
    return _table(
        ("Parameter", "Meaning"),
        [(f"`{help_text.signature(each)}`", help_text.explanation(each)) for each in params],
    )


def _command(command):
    is_operation = all(each in command.params for each in SHARED)
    own = [each for each in command.params if not (is_operation and each in SHARED)]
    examples = "\n".join(f"ocppctl {example}" for example in command.examples)
    kind = " An [operation](#operations)." if is_operation else ""
    yield f"### {command.name}\n\n`ocppctl {help_text.usage(command)}`"
    yield _text(f"{command.summary} {command.details}".strip()) + kind
    if own:
        yield _parameters(own)
    yield f"```console\n{examples}\n```"


def command_reference():
    groups = help_text.by_group(commands())
    index = [
        (title, ", ".join(f"[{each.name}](#{each.name.replace(' ', '-')})" for each in group))
        for title, group in groups.items()
    ]
    yield "# Command reference"
    yield "`ocppctl [--home DIR] COMMAND`. [Scripting](scripting.md) has the values, exit codes and JSON."
    yield _table(("Topic", "Commands"), index)
    yield "## Operations\n\nEvery operation on a charger takes these."
    yield _parameters(SHARED)
    for title, group in groups.items():
        yield f"## {title}"
        for command in group:
            yield from _command(command)


def finding_rules():
    yield f"# Findings\n\n{FINDINGS.strip()}"
    for title, module in RULE_TOPICS.items():
        yield f"## {title}"
        yield _table(
            ("Rule", "Severity", "Section", "Hint", "Category"),
            [(f"`{rule.name}`", *rule[1:5]) for rule in vars(module).values() if isinstance(rule, Rule)],
        )


def pages():
    made = {"commands.md": command_reference(), "findings.md": finding_rules()}
    return {ROOT / "docs" / name: "\n\n".join([*parts, GENERATED]) + "\n" for name, parts in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
