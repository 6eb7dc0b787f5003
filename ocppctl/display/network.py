"""What has changed in a console's network since it was last looked at, in words."""

from ocppctl.core import Json

Line = tuple[str, str | None]


def advice_lines(info: Json) -> list[Line]:
    advice = info.get("networkAdvice")
    if not advice:
        return []
    return [(advice["message"], "warn"), *((f"  {command}", "strong") for command in advice["commands"])]


class NetworkChanges:
    """Give it each `info` of the console. Every change is told once, and so is each piece of advice."""

    def __init__(self) -> None:
        self._pid: int | None = None
        self._urls: dict[str, Json] = {}
        self._advised: set[str] = set()

    def lines(self, info: Json) -> list[Line]:
        urls = {url["ocpp"]: url for url in info["urls"]}
        # Another console has other ports, which is no change of address.
        before = self._urls if info["pid"] == self._pid else urls
        self._pid, self._urls = info["pid"], urls
        lines: list[Line] = [
            (f"{each} no longer works, because this computer has lost that address.", "warn")
            for each in before
            if each not in urls
        ]
        lines += [
            (
                f"This computer has a new address on {url['interface']}. "
                f"Chargers can connect to {each}/<charger id> and K Chargers to UDP {url['k']}.",
                "good",
            )
            for each, url in urls.items()
            if each not in before
        ]
        if (advice := advice_lines(info)) and advice[0][0] not in self._advised:
            self._advised.add(advice[0][0])
            lines += advice
        return lines
