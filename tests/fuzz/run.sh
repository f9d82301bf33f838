#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Builds the two fuzzers and runs them side by side, for $1 seconds or ten minutes. The inputs that
# they have collected, and any that fails, stay in build-fuzz/.
set -euo pipefail

seconds=${1:-600}
if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
    echo "The time is '$seconds'; it must be a whole number of seconds, such as 600." >&2
    exit 2
fi
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build=$here/../../build-fuzz
cmake -S "$here" -B "$build" -G Ninja --log-level=WARNING
cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
cd "$build"

fuzz() {
    local name=$1 status=0
    shift
    mkdir -p "corpus/$name"
    "./${name}_fuzzer" "corpus/$name" -max_total_time="$seconds" -timeout=20 \
        -artifact_prefix="$name-" "$@" >"$name.log" 2>&1 || status=$?
    echo "$name:"
    tail -n "$((status ? 40 : 2))" "$name.log"
    return "$status"
}

status=0
fuzz receiver -max_len=256 -len_control=20 &
fuzz file_packet -max_len=1024 -dict="$here/file_packet_fuzzer.dict" || status=$?
wait $! || status=$?
exit "$status"
