#!/usr/bin/env bash
# Builds everything in build/ and runs the tests. Arguments go to `meson setup`.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/packages.sh

install_missing "${command_packages[@]}" "${test_packages[@]}"
configure build -Dtests=enabled -Dbench=enabled "$@"
ninja -C build -j "$(nproc)"
meson test -C build --no-rebuild --print-errorlogs
