# shellcheck shell=bash
# The compilers for each platform. Each gets a folder with a toolchain.cmake, and the licences of what it links in.

# Zig's clang, from PyPI, brings the C and C++ libraries of every platform.
# install_zig FOLDER
install_zig() {
  [[ -x $1/ziglang/zig ]] || /usr/bin/python3 -m pip install --quiet --target "$1" ziglang==0.17.1
}

# zig_toolchain FOLDER ZIG_TARGET SYSTEM PROCESSOR
zig_toolchain() {
  local zig=${1%/*}/zig/ziglang tool
  install_zig "${zig%/*}"
  # Zig builds its C++ library anew for each level of optimisation, so even CMake's trials get the same one.
  for tool in cc c++ ar ranlib; do
    printf '#!/bin/sh\nexec %q %s "$@"\n' "$zig/zig" "$tool$([[ $tool != c* ]] || echo " -target $2 -O2 -s")" >"$1/$tool"
    chmod +x "$1/$tool"
  done
  cat >"$1/toolchain.cmake" <<END
set(CMAKE_SYSTEM_NAME $3)
set(CMAKE_SYSTEM_PROCESSOR $4)
set(CMAKE_C_COMPILER "$1/cc")
set(CMAKE_CXX_COMPILER "$1/c++")
set(CMAKE_AR "$1/ar" CACHE FILEPATH "")
set(CMAKE_RANLIB "$1/ranlib" CACHE FILEPATH "")
set(CMAKE_INSTALL_NAME_TOOL unused CACHE FILEPATH "")
set(SHOAL_CUDA OFF CACHE BOOL "")
END
  cp "$zig/LICENSE" "$1/licences/zig.txt"
  cp "$zig/lib/libcxx/LICENSE.TXT" "$1/licences/libc++.txt"
  [[ $3 != Windows ]] || cp "$zig/lib/libc/mingw/COPYING" "$1/licences/mingw-w64.txt"
}

# nvcc does not take Zig's C++ library, so this is conda-forge's GCC, with the headers and libraries of glibc 2.28.
# gcc_toolchain FOLDER
gcc_toolchain() {
  local tool gcc=$1/gcc/bin/x86_64-conda-linux-gnu
  for tool in micromamba nvcc; do
    command -v "$tool" >/dev/null || { echo "The archive for Linux on x86-64 needs $tool. Put it on the PATH." >&2 && return 1; }
  done
  [[ -x $gcc-g++ ]] || micromamba create --quiet --yes --prefix "$1/gcc" --channel conda-forge gxx_impl_linux-64=12 sysroot_linux-64=2.28
  cat >"$1/toolchain.cmake" <<END
set(CMAKE_C_COMPILER "$gcc-gcc")
set(CMAKE_CXX_COMPILER "$gcc-g++")
set(CMAKE_CUDA_HOST_COMPILER "$gcc-g++")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-s -static-libstdc++ -static-libgcc")
set(CMAKE_SKIP_RPATH ON)
END
  cp "$1"/gcc/share/licenses/gcc/RUNTIME.LIBRARY.EXCEPTION "$1/licences/gcc-runtime.txt"
  echo "This program holds NVIDIA's CUDA runtime, under the terms at https://docs.nvidia.com/cuda/eula/" >"$1/licences/cuda.txt"
}

# make_toolchain TARGET FOLDER
make_toolchain() {
  [[ ! -e $2/$1/complete ]] || return 0
  mkdir -p "$2/$1/licences"
  case $1 in
  linux-x86_64) gcc_toolchain "$2/$1" ;;
  linux-arm64) zig_toolchain "$2/$1" aarch64-linux-gnu.2.28 Linux aarch64 ;;
  windows-x86_64) zig_toolchain "$2/$1" x86_64-windows-gnu Windows AMD64 ;;
  macos-arm64) zig_toolchain "$2/$1" aarch64-macos Darwin arm64 ;;
  esac
  touch "$2/$1/complete"
}
