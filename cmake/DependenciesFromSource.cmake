# The same targets as Dependencies.cmake, for any platform, from the folder that scripts/release fills. Its include/ has
# the libraries that are only headers.
enable_language(C)
set(CMAKE_C_FLAGS_RELEASE "-O2 -DNDEBUG")
find_package(Threads REQUIRED)

include_directories(SYSTEM ${SHOAL_SOURCES}/include)
foreach(name BOOST HIGHWAY RANDOM123 XBYAK)
  set(${name}_INCLUDE_DIR ${SHOAL_SOURCES}/include)
endforeach()
foreach(name CLI11::CLI11 Eigen3::Eigen nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
  add_library(${name} INTERFACE IMPORTED)
endforeach()

function(add_dependency name folder)
  list(TRANSFORM ARGN PREPEND ${SHOAL_SOURCES}/${folder}/)
  add_library(${name} STATIC ${ARGN})
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
  target_compile_options(${name} PRIVATE -w)
endfunction()

add_dependency(fmt fmtlib/src format.cc)
add_library(fmt::fmt ALIAS fmt)
# New versions of clang reject this fmt's checks at compile time, which the builds with GCC still make.
add_compile_definitions($<$<CXX_COMPILER_ID:Clang>:FMT_CONSTEVAL=>)

add_dependency(sqlite sqlite3 sqlite3.c)
add_library(SQLite::SQLite3 ALIAS sqlite)
target_compile_definitions(sqlite PRIVATE SQLITE_OMIT_LOAD_EXTENSION SQLITE_ENABLE_LOCKING_STYLE=0 HAVE_USLEEP)

add_dependency(nettle nettle sha256.c sha256-compress.c write-be32.c base64-encode.c)
set(NETTLE_LIBRARY nettle)

add_dependency(zlib zlib adler32.c compress.c crc32.c deflate.c inffast.c inflate.c inftrees.c trees.c zutil.c
  contrib/minizip/ioapi.c contrib/minizip/unzip.c)
add_library(ZLIB::ZLIB ALIAS zlib)
# shoal gives minizip its archives in memory, so it needs no large files.
target_compile_definitions(zlib PRIVATE USE_FILE32API)
set(MINIZIP_LIBRARY zlib)
if(APPLE)
  # Otherwise this zlib takes macOS for its forerunner, which had no fdopen.
  target_compile_definitions(zlib PRIVATE fdopen=fdopen)
  # Apple's math.h takes only a part of float.h, and Zig's headers then leave out the rest.
  target_compile_options(tomlplusplus::tomlplusplus INTERFACE -includefloat.h)
endif()

foreach(part TOOLS EXAMPLES TESTS DOCS PKGCONFIG)
  set(EXPAT_BUILD_${part} OFF CACHE BOOL "")
endforeach()
set(EXPAT_SHARED_LIBS OFF CACHE BOOL "")
# Debian's patches need XML_DTD to be 1, and expat's own option leaves it empty. It brings the limit on entities.
set(EXPAT_DTD OFF CACHE BOOL "" FORCE)
add_subdirectory(${SHOAL_SOURCES}/expat/expat expat EXCLUDE_FROM_ALL SYSTEM)
set_target_properties(expat PROPERTIES UNITY_BUILD OFF)
target_compile_definitions(expat PRIVATE XML_DTD=1)
target_compile_options(expat PRIVATE -w)
add_library(EXPAT::EXPAT ALIAS expat)

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  set(HTTPLIB_FOUND ON)
  add_library(PkgConfig::HTTPLIB INTERFACE IMPORTED)
endif()
