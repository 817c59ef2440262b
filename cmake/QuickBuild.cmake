# What makes a cold build quick, beside compiling each folder as one unit.

# This compiles in two thirds of the time. It is not for the models, the readers or the report: there it makes a single
# fit a tenth slower.
function(optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endfunction()

# The standard headers are parsed once. Only for GCC: the compiler that builds the archives cannot do it.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  file(CONFIGURE OUTPUT standard_headers.cpp CONTENT "")
  add_library(shoal_standard_headers OBJECT ${PROJECT_BINARY_DIR}/standard_headers.cpp)
  target_link_libraries(shoal_standard_headers PRIVATE shoal_options fmt::fmt)
  target_precompile_headers(shoal_standard_headers PRIVATE <algorithm> <array> <chrono> <cmath> <filesystem>
    <functional> <future> <map> <memory> <numeric> <optional> <ranges> <set> <span> <string> <unordered_map> <vector>
    <fmt/format.h>)
  # Collecting garbage takes a tenth of GCC's time on these units, to save a few hundred megabytes.
  target_compile_options(shoal_options INTERFACE $<$<COMPILE_LANGUAGE:CXX>:--param=ggc-min-heapsize=800000>)
endif()

# For the code that compiles a model, on which a single fit spends much of its time. GCC stops inlining when a unit has
# grown by 40%, which leaves even subscripts as calls. It would take that limit from the precompiled headers.
function(inline_freely target)
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:--param=inline-unit-growth=200>)
  set_target_properties(${target} PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
endfunction()

function(use_standard_headers target)
  if(TARGET shoal_standard_headers)
    target_precompile_headers(${target} REUSE_FROM shoal_standard_headers)
  endif()
endfunction()
