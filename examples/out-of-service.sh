#!/bin/sh
# Take a site out of service before work on its supply, or put it back.
#
#   out-of-service.sh 'lot-a-*'         running charges finish first, for up to WAIT (2h unless set)
#   out-of-service.sh 'lot-a-*' back
#
# Exit code 0 means that every charger reports it. You must still isolate the supply.
set -u
site=${1:?Give a charger or a glob, such as \'lot-a-*\'}

if [ "${2:-}" = back ]; then state=operative; else state=inoperative; fi

# First a short try, so that an offline charger is reported now rather than in two hours.
ocppctl change-availability "$site" "$state" --yes &&
    ocppctl change-availability "$site" "$state" --yes --follow --timeout "${WAIT:-2h}"
outcome=$?
ocppctl status "$site"
exit "$outcome"
