# shellcheck shell=bash
# Debian 12's sources of the libraries that a release links in, laid out for cmake/DependenciesFromSource.cmake.

# fetch_sources FOLDER
fetch_sources() (
  [[ ! -e $1/complete ]] || exit 0
  rm -rf "$1"
  mkdir -p "$1"/{apt/lists/partial,include,licences}
  cd "$1" || exit
  # With lists of its own, so that the system's are left alone.
  echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] http://deb.debian.org/debian bookworm main" >apt/sources.list
  local apt=(apt-get -qq -o "Dir::Etc::sourcelist=$PWD/apt/sources.list" -o Dir::Etc::sourceparts=-
    -o "Dir::State::lists=$PWD/apt/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=)
  "${apt[@]}" update
  for name in cpp-httplib expat fmtlib nettle sqlite3 zlib; do
    (cd apt && "${apt[@]}" source "$name" >/dev/null)
    mv apt/"$name"-*/ "$name"
    cp "$name/debian/copyright" "licences/$name.txt"
  done
  (cd sqlite3 && ./configure --disable-tcl && make sqlite3.c) >/dev/null

  ln -s ../cpp-httplib/httplib.h ../fmtlib/include/fmt ../nettle ../sqlite3/sqlite3.h ../zlib/{zlib.h,zconf.h,contrib/minizip} include
  # Linked one by one, since the rest of /usr/include belongs to this machine.
  ln -s /usr/include/{boost,CLI,eigen3/Eigen,eigen3/unsupported,hwy,nlohmann,Random123,toml++,xbyak} include
  for name in libboost-dev libcli11-dev libeigen3-dev libhwy-dev librandom123-dev libtomlplusplus-dev libxbyak-dev \
    nlohmann-json3-dev; do
    cp "/usr/share/doc/$name/copyright" "licences/${name%-dev}.txt"
  done
  cp /usr/share/common-licenses/{Apache-2.0,GPL-3,LGPL-3,MPL-2.0} licences
  touch complete
)
