# scripts/lib/packages.sh names the Debian package of each.
find_package(Threads REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(SQLite3 REQUIRED)
find_library(NETTLE_LIBRARY nettle REQUIRED)
# The program takes these two from their static libraries, if there are any.
foreach(name sqlite3 nettle)
  find_library(STATIC_${name} lib${name}.a)
  if(STATIC_${name})
    list(APPEND STATIC_LIBRARIES ${STATIC_${name}})
  endif()
endforeach()
# A workbook is XML in a zip archive.
find_package(EXPAT REQUIRED)
find_library(MINIZIP_LIBRARY minizip REQUIRED)
# A report's downloads are deflated.
find_package(ZLIB REQUIRED)
# Only their headers are used.
find_path(BOOST_INCLUDE_DIR boost/math/tools/minima.hpp REQUIRED)
find_path(HIGHWAY_INCLUDE_DIR hwy/highway.h REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
# So too with these, whose shared builds would load the shared C++ library. That takes a twentieth of a single fit.
find_path(FMT_INCLUDE_DIR fmt/format.h REQUIRED)
add_library(fmt::fmt INTERFACE IMPORTED)
target_include_directories(fmt::fmt INTERFACE ${FMT_INCLUDE_DIR})
target_compile_definitions(fmt::fmt INTERFACE FMT_HEADER_ONLY=1)
find_path(TOML_INCLUDE_DIR toml++/toml.h REQUIRED)
add_library(tomlplusplus::tomlplusplus INTERFACE IMPORTED)
target_include_directories(tomlplusplus::tomlplusplus INTERFACE ${TOML_INCLUDE_DIR})
# Without it, everything but `shoal serve` is built.
find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(HTTPLIB IMPORTED_TARGET cpp-httplib)
endif()
