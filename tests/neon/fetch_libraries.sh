#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Unpacks Debian's libraries and headers for the architecture $1 into the folder $2, as the root of
# a cross-build. The system stays as it is.
set -euo pipefail

# These come with their dependencies. gnuradio-dev comes alone, since it depends on all of Qt.
packages=(libboost-{date-time,program-options,regex,system,test,thread}-dev libcppunit-dev
    libfftw3-dev libfmt-dev libgmp-dev libhwy-dev libisal-dev libspdlog-dev libstdc++6
    '~n^libvolk2*-dev$!~v' '~n^libgnuradio-'{analog,blocks,digital,fft,filter,pmt,runtime}'[0-9]')

[[ $(cat "$2/complete" 2>/dev/null) == "${packages[*]}" ]] && exit
mkdir -p "$2/apt/lists/partial" "$2/apt/archives/partial"
cd "$2/apt/archives"
touch ../status
apt=(apt-get -qq -o "APT::Architecture=$1" -o "APT::Architectures=$1"
    -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=true -o "Dir::Cache=$PWD/.."
    -o "Dir::State::Lists=$PWD/../lists" -o "Dir::State::Status=$PWD/../status")
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends "${packages[@]}"
"${apt[@]}" download gnuradio-dev
cd ../..
for package in apt/archives/*.deb; do
    # The cross-compiler has its own headers of the C and C++ libraries, which may be older.
    case ${package##*/} in
    libc6-dev_* | libgcc-*-dev_* | libstdc++-*-dev_* | linux-libc-dev_*) ;;
    *) dpkg-deb --extract "$package" . ;;
    esac
done
# An absolute link would lead to this machine's own library.
find . -type l -lname '/*' -printf '%l\0%p\0' |
    while IFS= read -r -d '' target && IFS= read -r -d '' link; do
        ln --symbolic --relative --force --no-dereference ".$target" "$link"
    done
echo "${packages[*]}" >complete
