"""What a console says of itself: where to point a charger, and which rules are in force."""

from ocppctl.core import Json
from ocppctl.core.statuses import Registration
from ocppctl.display.text import count
from ocppctl.formatting import duration


def addresses(info: Json) -> list[tuple[str, str]]:
    def where(url: Json) -> str:
        is_local = url["k"].startswith(("127.", "[::1]"))
        return "  (this computer only)" if is_local else f"  ({url['interface']})" if url["interface"] else ""

    ocpp = [f"{url['ocpp']}/<charger id>{where(url)}" for url in info["urls"]]
    k = [f"UDP {url['k']}{where(url)}" for url in info["urls"]]
    return [
        ("" if n else title, line)
        for title, lines in (("OCPP", ocpp), ("K Charger", k))
        for n, line in enumerate(lines)
    ]


def rules(info: Json) -> list[tuple[str, str]]:
    chargers = (
        "only registered ones are accepted (--known-only)"
        if info["knownOnly"]
        else "unknown ones are accepted (--known-only refuses them)"
    )
    tags = (
        "unknown ones are accepted (--accept-all-tags)"
        if info["acceptAllTags"]
        else "unknown ones are Invalid (see --accept-all-tags)"
    )
    versions = ", ".join(sorted(info.get("ocppVersions", ["1.6"])))
    listed = [("Versions", f"OCPP {versions} (JSON over WebSocket)"), ("Chargers", chargers)]
    if info["relay"]:
        listed.append(("Relay", f"{info['relay']} decides on OCPP boots, tags and transactions"))
    else:
        listed += [
            ("Tags", f"{tags}; {count(info['tags'], 'tag')} known"),
            ("Heartbeat", f"every {duration(info['heartbeatS'])}"),
        ]
    # A console of an older version, which a newer command may ask, lacks these fields.
    if (status := Registration(info.get("registration", "Accepted"))) is not Registration.ACCEPTED:
        k_chargers = (
            "K Chargers work as usual" if status is Registration.PENDING else "K Chargers refuse cards"
        )
        listed += [
            ("Boots", f"answered {status} (--registration); {k_chargers}"),
            ("", "`ocppctl charger set ID --registration accepted` accepts one charger"),
            ("", "a charger that reconnects without a boot still delivers its transactions"),
        ]
    if info.get("replies"):
        listed.append(
            ("Replies", f"{count(info['replyCount'], 'DataTransfer answer')} from {info['replies']}")
        )
    if info["clientCertificates"]:
        listed.append(("TLS", "a client certificate is required"))
    if info["readOnly"]:
        listed.append(("Read-only", "operations that change a charger are refused (--read-only)"))
    return listed
