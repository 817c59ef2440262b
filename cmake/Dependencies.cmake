# scripts/lib/packages.sh names the Debian package of each.
find_package(Threads REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(SQLite3 REQUIRED)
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
# So too with these, whose shared builds would load the shared C++ library. That takes a twentieth of a single fit.
function(add_header_library target header)
  if(NOT TARGET ${target})
    string(MAKE_C_IDENTIFIER ${header} folder)
    find_path(${folder} ${header} REQUIRED)
    add_library(${target} INTERFACE IMPORTED)
    target_include_directories(${target} INTERFACE ${${folder}})
    target_compile_definitions(${target} INTERFACE ${ARGN})
  endif()
endfunction()
add_header_library(fmt::fmt fmt/format.h FMT_HEADER_ONLY=1)
add_header_library(tomlplusplus::tomlplusplus toml++/toml.h TOML_HEADER_ONLY=1)

# Without it, everything but `shoal serve` is built.
find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(HTTPLIB IMPORTED_TARGET cpp-httplib)
endif()
