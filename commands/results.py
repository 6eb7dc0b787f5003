"""An operation's result, for people or for scripts."""

from ocppctl.core import Json
from ocppctl.errors import _from_json

from .output import Output

_PLOT_LINES = 14


def show_result(out: Output, result: Json, *, as_json: bool = False) -> None:
    if as_json:
        out.json({name: value for name, value in result.items() if name != "view"})
        if not result["ok"]:
            error = result.get("error")
            out.say(
                (f"{result['charger']}:", "bad"),
                error["message"] if error else result.get("summary", "Failed"),
            )
        return
    who = (f"{result['charger']}:", "strong")
    if result.get("dryRun") and "request" in result and result["ok"]:
        out.line(who, f"{result['action']} (dry run, nothing sent)")
        out.document(result["request"])
    elif result.get("summary") or "error" not in result:
        out.prose(
            who,
            (
                result.get("summary", "Done"),
                "good" if result["ok"] else "warn" if "error" in result else "bad",
            ),
        )
    for block in result.get("view", ()):
        show_block(out, block)
    if "error" in result:
        out.error(_from_json(result["error"], result["exitCode"]), result["charger"])
    for note in result.get("notes", ()):
        out.say(("  Note:", "warn"), note)
    if result.get("hint"):
        out.hint(result["hint"])


def show_block(out: Output, block: Json) -> None:
    if "table" in block:
        out.table(**block["table"])
    elif "json" in block:
        out.document(block["json"])
    else:
        from ocppctl.display.plot import plot

        for line in plot(width=min(out.width, 140), height=_PLOT_LINES, **block["plot"]):
            out.line(line)
