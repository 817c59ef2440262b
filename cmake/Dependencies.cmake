# scripts/lib/packages.sh names the Debian package of each.
find_package(Threads REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(tomlplusplus 3 REQUIRED)
find_library(NETTLE_LIBRARY nettle REQUIRED)
# A workbook is XML in a zip archive.
find_package(EXPAT REQUIRED)
find_library(MINIZIP_LIBRARY minizip REQUIRED)
# A report's downloads are deflated.
find_package(ZLIB REQUIRED)
# Only their headers are used.
find_path(BOOST_INCLUDE_DIR boost/math/tools/minima.hpp REQUIRED)
find_path(HIGHWAY_INCLUDE_DIR hwy/highway.h REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
# Without it, everything but `shoal serve` is built.
find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(HTTPLIB IMPORTED_TARGET cpp-httplib)
endif()
