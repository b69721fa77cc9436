# The Debian 12 packages that the project needs. The other scripts source this file.
# shellcheck shell=bash disable=SC2034

command_packages=(
  g++ meson ninja-build pkgconf
  libboost-dev libhwy-dev liblapacke-dev liblapack-dev libblas-dev libxxhash-dev libzstd-dev
  libcfitsio-dev libicu-dev libnifti2-dev libpugixml-dev libminizip-dev libfmt-dev libmuparser-dev
  libpng-dev libsndfile1-dev libjpeg-dev libstb-dev libtiff-dev nlohmann-json3-dev zlib1g-dev
  fonts-dejavu-core libhdf5-dev libnetcdf-dev
)

test_packages=(
  flac hdf5-tools netcdf-bin python3-h5py python3-netcdf4 python3-xarray time
  libgtest-dev libbenchmark-dev libzfp-dev libcharls-dev libflac-dev
  python3-meshio python3-numpy python3-pil python3-pytest python3-scipy
  nco python3-astropy python3-gdal python3-nibabel python3-tifffile python3-xxhash python3-zstandard
)

ci_packages=(
  ccache clang clang-format clang-tidy libclang-rt-dev lld cmake git flake8 mypy shellcheck
  g++-aarch64-linux-gnu
  pybind11-dev python3-dev python3-mesonpy python3-pip python3-pybind11 python3-venv
  python3-dask python3-distributed python3-numcodecs python3-zarr
  chromium chromium-driver python3-selenium nodejs eslint node-typescript esbuild
)

# Installs those of the named packages that are missing.
install_missing() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so install the equivalents of these yourself: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if ! dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]})) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# Sets up the build folder $1 with the Meson options that follow, or changes an existing one.
configure() {
  local log again=()
  [[ -f $1/build.ninja ]] && again=(--reconfigure)
  log=$(meson setup "${again[@]}" "$@" 2>&1) || { echo "$log" >&2; return 1; }
}
