"""`verify-meter`."""

from ocppctl.operations.arguments import argument, option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CHARGER, DOCUMENT, DURATION, text

from .command import Command, Context, JsonArgs


class VerifyMeterArgs(JsonArgs):
    charger = argument(CHARGER, "The charger whose stored values to check.", optional=True)
    transaction = option(
        text("ID", completes="transaction"), "The transaction. The default is the latest with signed values."
    )
    file = option(DOCUMENT, "Check the signed values in this XML, JSON or text file; - is standard input.")
    public_key = option(
        text("KEY", completes="file"),
        "The key on the meter's label: hex, base64, PEM, or a file that has it.",
    )
    timeout = option(DURATION, "How long to wait for the charger, if its key must be read.", "30s")


def _verify(context: Context, args: VerifyMeterArgs) -> int:
    from .meter_verification import verify_meter

    args.at_most_one(VerifyMeterArgs.file, VerifyMeterArgs.transaction)
    return verify_meter(context, args)


COMMANDS = (
    Command(
        "verify-meter",
        Group.COMMISSIONING,
        "Check signed meter values (OCMF), and compare the signed energy with the transaction's.",
        ("verify-meter CS1", "verify-meter --file examples/signed-charge.xml"),
        VerifyMeterArgs,
        _verify,
        "The exit code is 0 if the values are verified, 1 if they fail or the energy differs, "
        "and 2 if they cannot be checked.",
    ),
)
