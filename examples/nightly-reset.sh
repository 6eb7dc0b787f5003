#!/bin/sh
# Restart every charger that is online and not charging, and write a report. For cron, beside a
# console that keeps running (ocppctl serve --detach).
#
#   nightly-reset.sh 'lot-a-*' [REPORT]
#
# The exit code is the highest of the resets.
set -u
site=${1:?Give a charger or a glob, such as \'lot-a-*\'}
report=${2:-reset-$(date +%Y-%m-%d).txt}
worst=0

# In a pipe, status gives a row for each connector: charger, link, ..., and the transaction in column 8.
rows=$(ocppctl status "$site") || exit
plan=$(printf '%s\n' "$rows" | awk -F '\t' '
    NF == 0 { next }
    !($1 in verdict) { order[++n] = $1; verdict[$1] = ($2 == "online") ? "reset" : $2 }
    $8 != "-" { verdict[$1] = "charging" }
    END { for (i = 1; i <= n; i++) print verdict[order[i]], order[i] }')

{
    echo "Nightly reset of $site, $(date)"
    while read -r verdict charger; do
        if [ "$verdict" = reset ]; then
            ocppctl reset --follow -- "$charger" 2>&1 </dev/null
            code=$?
            [ "$code" -le "$worst" ] || worst=$code
        elif [ -n "$verdict" ]; then
            printf '%s: skipped, %s\n' "$charger" "$verdict"
        fi
    done <<PLAN
$plan
PLAN
    printf '\nStatus afterwards\n'
    ocppctl status "$site"
    printf '\nFindings\n'
    ocppctl findings "$site" 2>&1
} >"$report"

echo "Wrote $report" >&2
exit "$worst"
