#!/bin/sh
# Start a charge at 10 A, show its readings for a while, stop it and print the transaction.
#
#   test-charge.sh CP1 [CONNECTOR] [DURATION]
set -eu
charger=${1:?Give a charger}
connector=${2:-1}

echo "Plug the car or the test adapter into connector $connector." >&2
ocppctl remote-start-transaction "$charger" TEST-CHARGE --connector "$connector" --limit 10A --follow

# From here on the charge is stopped however the script ends, Ctrl-C included.
finish() {
    ocppctl remote-stop-transaction "$charger" --connector "$connector" --follow --yes || exit
    ocppctl transactions "$charger" --last 1
}
trap finish EXIT
trap 'exit 130' INT TERM

ocppctl watch "$charger" --event status --event meter --event finding --duration "${3:-2m}"
