#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Runs commands of ./run, by default demo and test, on a copy of this checkout in a fresh chroot
# of Debian 13. It fails if one of them fails, or if the compiler or CMake prints a warning.
#
# build-debian13/ keeps the log, and the downloaded packages for the next run. The chroot is
# deleted at the end, unless SLM_KEEP_CHROOT names a new folder for it.

# The hooks are quoted, because mmdebstrap's shell expands them, with the chroot as $1.
# shellcheck disable=SC2016
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
data=${SLM_TEST_DATA:-$root/../shared/data}
(($#)) || set -- demo test
export SLM_COMMANDS=$*

mkdir -p "$root/build-debian13/archives"
cd "$root/build-debian13"
git -C "$root" ls-files -z --cached --others --exclude-standard |
    tar -C "$root" --null --files-from=- --ignore-failed-read --transform 's,^,gr-slm/,S' \
        -cf sources.tar
if [[ -d $data ]]; then
    tar -C "$data" --transform 's,^\.,shared/data,S' -rf sources.tar .
fi

# The commands' status is checked in a later hook, so that a failure keeps the downloads too.
mmdebstrap --variant=minbase --skip=essential/unlink \
    --setup-hook='mkdir -p "$1/var/cache/apt/archives"' \
    --setup-hook='sync-in archives /var/cache/apt/archives' \
    --customize-hook='tar-in sources.tar /' \
    --customize-hook='for command in $SLM_COMMANDS; do
            chroot "$1" env --unset=APT_CONFIG --unset=PYTHONPATH --unset=SLM_TEST_DATA \
                --unset=TMPDIR --chdir=/gr-slm HOME=/root PATH=/usr/sbin:/usr/bin \
                ./run "$command" </dev/null || { touch "$1/failed"; break; }
        done' \
    --customize-hook='sync-out /var/cache/apt/archives archives' \
    --customize-hook='test ! -e "$1/failed"' \
    trixie "${SLM_KEEP_CHROOT:-/dev/null}" 2>&1 | tee log

if grep -E '^CMake .*Warning|(:[0-9]+|cc1plus|ld): warning:' log; then
    echo "The build on Debian 13 printed the warnings above; see $PWD/log." >&2
    exit 1
fi
echo "On a fresh Debian 13, these commands of ./run work with no warning: $*"
