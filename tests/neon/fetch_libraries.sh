#!/usr/bin/env bash
# SPDX-License-Identifier: GPL-3.0-or-later
# Unpacks the arm64 libraries that lib/dsp needs into the folder $1. The system stays as it is.
set -euo pipefail

[[ -e $1/complete ]] && exit
mkdir -p "$1/lists/partial" "$1/cache"
cd "$1"
touch status
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64
    -o "APT::Sandbox::User=$(id -un)" -o "Dir::State::Lists=$PWD/lists"
    -o "Dir::State::Status=$PWD/status" -o "Dir::Cache=$PWD/cache")
"${apt[@]}" update
"${apt[@]}" download libcppunit-1.15-0 libfftw3-single3 libhwy1 liborc-0.4-0 libvolk2.5
for package in *.deb; do
    dpkg-deb --extract "$package" .
done
touch complete
