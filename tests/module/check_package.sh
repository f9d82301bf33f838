#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Installs the Debian package $1, uses it, and checks that removing it leaves nothing behind.
# It needs root and changes the system, so `./run test` leaves it to CI.
set -euo pipefail

package=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export HOME=$scratch
unset PYTHONPATH GRC_BLOCKS_PATH PYTHONDONTWRITEBYTECODE

traces() { find /usr -xdev \( -path '*gnuradio*slm*' -o -path '*gr[-_]slm*' \) | sort; }
traces >before

dpkg --install "$package"
/usr/bin/gr_slm demo
grcc -o . /usr/share/gnuradio/examples/slm/slm_stock_chain.grc
# The example runs until it is ended, and then prints what has arrived.
QT_QPA_PLATFORM=offscreen timeout --kill-after 20 10 /usr/bin/python3 -u slm_stock_chain.py >out || true
grep 'Hello over SLM' out
dpkg --remove gr-slm

traces | diff before -
echo "The package installs, works and leaves nothing behind."
