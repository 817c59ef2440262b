# All that differs between Linux, macOS and Windows. Nothing else includes a header of the system's own.
add_library(shoal_platform STATIC console.cpp cores.cpp files.cpp library.cpp memory.cpp new_file.cpp process.cpp)
target_link_libraries(shoal_platform PRIVATE shoal_options ${CMAKE_DL_LIBS})
if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux)
  target_compile_options(shoal_platform PRIVATE -Wno-unused-private-field) # Those of Process.
endif()
