# shellcheck shell=bash
# The Debian 12 packages that each job needs, and their installation.

# shellcheck disable=SC2034 # The scripts that source this use the lists.
{
  build_packages=(g++ cmake ninja-build libboost-dev libcli11-dev libeigen3-dev libfmt-dev libhwy-dev
    librandom123-dev libsqlite3-dev libtomlplusplus-dev nettle-dev nlohmann-json3-dev pkgconf libcpp-httplib-dev libssl-dev
    libbrotli-dev zlib1g-dev libxbyak-dev libexpat1-dev libminizip-dev)
  test_packages=(libgtest-dev libgmock-dev python3)
  r_packages=(r-base-core r-cran-jsonlite r-cran-processx r-cran-testthat r-cran-knitr r-cran-markdown)
  # Large, or with daemons that Debian starts, so only the strict tests install them.
  strict_packages=(chromium fonts-liberation slurmctld slurmd slurm-client munge curl dpkg-dev file
    g++-mingw-w64-x86-64-posix "${r_packages[@]}")
  release_packages=(dpkg-dev git make python3-pip tcl zip)
  emulator_packages=(binutils libc6-arm64-cross qemu-user wine wine64)
  benchmark_packages=(libbenchmark-dev)
  lint_packages=(clang-format-19 clang-tidy-19 git shellcheck mypy flake8 r-cran-lintr r-cran-testthat eslint node-typescript)
  manual_packages=(mkdocs python3)
  fuzz_packages=(clang-19 libclang-rt-19-dev)
  peer_packages=(python3 r-base-dev r-cran-tmb r-cran-rcppeigen)
  jags_packages=(jags r-cran-rjags r-cran-posterior r-cran-jsonlite)
}
# The CUDA toolkit has its own Thrust.
command -v nvcc >/dev/null || test_packages+=(libthrust-dev)

# Installs those of its arguments that are missing. On other systems it only lists them.
need_packages() {
  if ! grep -qs '^12\.' /etc/debian_version; then
    echo "This is not Debian 12, so nothing is installed for you. You need the equivalents of: $*" >&2
    return
  fi
  local missing=() package as_root=()
  for package in "$@"; do
    dpkg-query --show --showformat='${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing: ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
}
