#!/usr/bin/env bash
# Builds build/thb, then compresses and restores an image and a signal.
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/packages.sh

install_missing "${command_packages[@]}"
echo "Building build/thb, which takes a few minutes the first time"
[[ -f build/build.ninja ]] || configure build -Dtests=disabled -Dbench=disabled
NINJA_STATUS='[%f/%t, %e s] ' ninja -C build -j "$(nproc)" thb plugins/libthb_hdf5.so

show() {
  echo "\$ $*"
  "$@"
}

out=build/quickstart
mkdir -p $out

round_trip() {
  local file=$1 bound=$2
  echo
  show build/thb compress "data/$file" "$out/${file%.*}.thb" --max-error "$bound" --force
  show build/thb decompress "$out/${file%.*}.thb" "$out/$file" --force
  show build/thb compare "data/$file" "$out/$file"
}

round_trip cell.png 4
round_trip ecg.npy 5

echo
echo "The files are in $out. For more, run: build/thb --help"
