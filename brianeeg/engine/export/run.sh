#!/bin/sh
# Runs the jobs with the given numbers, and skips each simulation that is done. Build first: make
cd "${0%/*}" 2>/dev/null || true
root=$PWD
status=0
for job in "$@"; do
    [ -d "jobs/$job" ] || { echo "There is no job $job." >&2; exit 2; }
    for simulation in "jobs/$job"/*/; do
        [ -e "$simulation/build" ] && [ ! -e "$simulation/done" ] || continue
        read -r build <"$simulation/build"
        if (cd "$simulation" && "$root/builds/$build/main" --results_dir results/ >log 2>&1); then
            : >"$simulation/done"
        else
            echo "Job $job failed. See ${simulation}log, and run make if you have not." >&2
            status=1
        fi
    done
done
exit $status
