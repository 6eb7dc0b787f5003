"""List the faults on a site from Python, and ask each faulty charger for a fresh status."""

from ocppctl.client import Client

with Client() as client:
    for charger in client.status():
        for connector in charger["connectors"]:
            if connector["status"] == "Faulted":
                (result,) = client.run(
                    "trigger-message", charger["id"], message="StatusNotification", connector=connector["id"]
                )
                # The !r keeps a charger's text from reaching the terminal as escape sequences.
                print(
                    f"{charger['id']!r} connector {connector['id']}: "
                    f"{connector['errorCode']!r}, asked: {result['ok']}"
                )
