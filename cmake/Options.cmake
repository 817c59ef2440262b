# What all of shoal's own code is compiled with.
add_library(shoal_options INTERFACE)
target_include_directories(shoal_options INTERFACE
  ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
# Eigen would ask the processor for its caches, which is slow in a virtual machine, and would then sum in blocks that
# differ between machines.
target_compile_definitions(shoal_options INTERFACE EIGEN_NO_CPUID)
# Its larger temporaries then reuse the heap's pages, where the stack would have to be given new ones.
target_compile_definitions(shoal_options INTERFACE EIGEN_STACK_ALLOCATION_LIMIT=16384)

set(SHOAL_WARNINGS -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wdouble-promotion -Wnon-virtual-dtor
  -Woverloaded-virtual -Wimplicit-fallthrough -Wformat=2
  # Structs here give every member a default, and initialisers rely on that.
  -Wno-missing-field-initializers)
if(SHOAL_WERROR)
  list(APPEND SHOAL_WARNINGS -Werror)
endif()
# The compiler must not fuse multiplies and adds by itself, or results could depend on how a loop was unrolled.
target_compile_options(shoal_options INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:${SHOAL_WARNINGS};-Wpedantic;-Wold-style-cast;-ffp-contract=off;-fno-semantic-interposition>")
