# A single fit takes ten milliseconds, so the program's start is a tenth of it. This is for Linux, and not for
# sanitizers, which must see every allocation.
include(CheckCXXSourceCompiles)

# Links the target with these libraries or options, if the system has them.
function(link_if_possible target name)
  set(CMAKE_REQUIRED_LIBRARIES -Wl,--fatal-warnings ${ARGN})
  check_cxx_source_compiles("int main() {}" SHOAL_LINKS_${name})
  if(SHOAL_LINKS_${name})
    target_link_libraries(${target} PRIVATE ${ARGN})
  endif()
endfunction()

function(start_quickly target)
  if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux OR CMAKE_CXX_FLAGS MATCHES "sanitize")
    return()
  endif()
  target_compile_definitions(${target} PRIVATE SHOAL_POOLS_SMALL_OBJECTS)
  # The archives have every library linked in already, and must start on older systems.
  if(SHOAL_SOURCES OR NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    return()
  endif()
  target_link_options(${target} PRIVATE LINKER:--gc-sections,--as-needed)
  link_if_possible(${target} PACKED -Wl,-z,pack-relative-relocs)
  # The libraries that unpack users' workbooks stay shared, and so get the system's security updates.
  link_if_possible(${target} RUNTIME -static-libstdc++ -static-libgcc)
  link_if_possible(${target} SQLITE -l:libsqlite3.a)
  link_if_possible(${target} NETTLE -l:libnettle.a)
endfunction()
