"""Comparing settings. Chargers are read with `get-configuration`, so two files need no console."""

import os
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.errors import InputError
from ocppctl.files.configuration import FORMATS, read_configuration
from ocppctl.files.exports import format_of
from ocppctl.operations.configuration import KEY, is_masked
from ocppctl.operations.params import DOCUMENT, contents
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue, catalogue_for
from ocppctl.security.masking import mask

from .command import Context
from .output import Cell, Output
from .progress import Progress
from .results import show_result

if TYPE_CHECKING:
    from .configuration import DiffArgs


class Side(NamedTuple):
    name: str
    entries: dict[str, Json]  # by case-folded key
    # A hand-written file names only the keys that it cares about.
    is_partial: bool = False
    may_have_more: bool = False  # a charger that would not list all its keys


def diff(context: Context, args: "DiffArgs") -> int:
    typed = (args.left, args.right)
    # Files come first, so that a bad one is refused before any charger is waited for.
    files = {
        name: _read_file(context, name, args) for name in dict.fromkeys(typed) if _is_file(context, name)
    }
    chosen = [side for side in files.values() if side.is_partial and not args.all]
    names = [entry["key"] for side in chosen for entry in side.entries.values()]
    codes = [0]
    left, right = (
        [files[name]] if name in files else _read_chargers(context, name, names, args, codes)
        for name in typed
    )
    if not names:
        left = [_fill_in(context, side, right, args, codes) for side in left]
        right = [_fill_in(context, side, left, args, codes) for side in right]
    pairs = [pair for pair in product(left, right) if pair[0].name != pair[1].name or len(left + right) == 2]
    for first, second in pairs:
        outcome = _compare(first, second, args.all)
        codes.append(0 if outcome["same"] else 1)
        if args.json:
            context.out.json(outcome)
        else:
            _show(context.out, outcome, len(pairs) > 1)
    return max(codes)


def _is_file(context: Context, name: str) -> bool:
    """A known charger wins over a file of the same bare name, which `./` still reaches."""
    if name == "-":
        return True
    has_suffix = bool(format_of(name, (*FORMATS, "txt", "ini", "conf", "cfg"), ""))
    is_path = has_suffix or "/" in name or os.sep in name
    if is_path and os.path.exists(name):
        return True
    if not is_path and not os.path.isfile(name):
        return False
    try:
        return not context.client.status(name)
    except InputError:
        return True


def _read_file(context: Context, name: str, args: "DiffArgs") -> Side:
    data, shown = contents(DOCUMENT.parse(name))
    entries = read_configuration(data, shown, encoding=args.encoding, note=context.out.say)
    is_partial = bool(entries) and all(entry["readonly"] is None for entry in entries)
    return Side(shown, _by_key(entries), is_partial)


def _by_key(entries: list[Json]) -> dict[str, Json]:
    return {entry["key"].casefold(): entry for entry in entries}


def _can_be_asked(name: str) -> bool:
    try:
        return bool(KEY.parse(name))
    except InputError:
        return False


def _read_chargers(
    context: Context, target: str, names: list[str], args: "DiffArgs", codes: list[int]
) -> list[Side]:
    """A charger that cannot be read is reported, and adds its exit code to `codes`."""
    request = {
        "key": [name for name in names if _can_be_asked(name)],
        "timeout": args.timeout,
    }
    results = []
    with Progress(context.out) as progress:
        for item in context.client.stream("run", operation="get-configuration", charger=target, args=request):
            if "result" in item:
                results.append(item["result"])
                progress.finish(item["result"]["charger"])
            else:
                with progress.paused("activity" not in item["progress"]):
                    progress.show(item["progress"])
    sides = []
    for result in sorted(results, key=lambda each: each["charger"]):
        if not result["ok"]:
            codes.append(result["exitCode"])
            show_result(context.out, result | {"view": [], "summary": ""}, as_json=args.json)
            continue
        for note in () if result["complete"] else result.get("notes", ()):
            context.out.say((f"{result['charger']}:", "warn"), note)
        sides.append(
            Side(result["charger"], _by_key(result["configuration"]), may_have_more=not result["complete"])
        )
    return sides


def _fill_in(context: Context, side: Side, others: list[Side], args: "DiffArgs", codes: list[int]) -> Side:
    """Ask a charger that would not list its keys for the other side's, or it would seem to lack them."""
    if not side.may_have_more:
        return side
    wanted = {folded: entry["key"] for other in others for folded, entry in other.entries.items()}
    names = [wanted[folded] for folded in sorted(wanted.keys() - side.entries.keys())]
    for more in _read_chargers(context, side.name, names, args, codes) if names else ():
        side = side._replace(entries=side.entries | more.entries)
    return side


def _translated(side: Side, catalogue: Catalogue) -> Side:
    entries = [
        {"key": catalogue.canonical(key), "value": value and catalogue.translated(key, value)[0]}
        for key, value in ((entry["key"], entry["value"]) for entry in side.entries.values())
    ]
    return side._replace(entries=_by_key(entries))


def _compare(left: Side, right: Side, everything: bool) -> Json:
    catalogue = catalogue_for([*left.entries, *right.entries])
    left, right = _translated(left, catalogue), _translated(right, catalogue)
    partial = [side for side in (left, right) if side.is_partial]
    scope = partial[0].entries if len(partial) == 1 and not everything else left.entries | right.entries
    differences, hidden, left_out = [], [], []
    for folded in sorted(scope):
        name = scope[folded]["key"]
        first, second = (side.entries.get(folded, {"value": None}) for side in (left, right))
        only = "right" if folded not in left.entries else "left" if folded not in right.entries else None
        has_no_equivalent = only and catalogue.name_fault(name) and catalogue_for([name]).lookup(name)
        if not everything and (has_no_equivalent or (catalogue.is_state(name) and not partial)):
            left_out.append(name)
        elif not only and (is_masked(first["value"]) or is_masked(second["value"])):
            if _differ_unmasked(catalogue, name, first, second):
                differences.append({"key": name, **_shown(first, second), "onlyIn": None})
            else:
                hidden.append(name)
        elif only or not catalogue.same_value(name, first["value"], second["value"]):
            differences.append({"key": name, **_shown(first, second), "onlyIn": only})
    return {
        "left": left.name,
        "right": right.name,
        "same": not differences,
        "compared": len(scope) - len(hidden) - len(left_out),
        "onlyKeysOf": partial[0].name if len(partial) == 1 and not everything else None,
        "differences": differences,
        "secrets": hidden,
        **({"notCompared": left_out} if left_out else {}),
    }


def _shown(first: Json, second: Json) -> Json:
    return {"left": mask(first)["value"], "right": mask(second)["value"]}


def _differ_unmasked(catalogue: Catalogue, name: str, first: Json, second: Json) -> bool:
    """Two URLs may differ in more than their hidden passwords."""
    shown = _shown(first, second)
    return None not in shown.values() and not catalogue.same_value(name, shown["left"], shown["right"])


def _show(out: Output, outcome: Json, several: bool) -> None:
    both, differences = f"{outcome['left']} and {outcome['right']}", outcome["differences"]
    compared = count(outcome["compared"], "key")
    if differences:
        out.line((f"{both} differ in {len(differences)} of {compared}", "warn"))
        rows = [[each["key"], _cell(each, "left"), _cell(each, "right")] for each in differences]
        out.table(("Key", outcome["left"], outcome["right"]), rows)
    else:
        out.line((f"{both} agree on {compared}", "good"))
    if outcome["secrets"]:
        out.hint(f"Secrets cannot be compared: {', '.join(outcome['secrets'])}.")
    if left_out := outcome.get("notCompared"):
        out.hint(
            f"States, measurements and keys of only one OCPP version were not compared ({len(left_out)}). "
            "--all compares them too."
        )
    if outcome["onlyKeysOf"] and not several:
        out.hint(f"Only the keys in {outcome['onlyKeysOf']} were compared. --all compares the rest too.")


def _cell(difference: Json, side: str) -> Cell:
    if difference["onlyIn"] not in (None, side):
        return ("(no such key)", "dim")
    return difference[side] or ("(empty)" if difference[side] == "" else "(no value)", "dim")
