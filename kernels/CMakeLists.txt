add_library(shoal_kernels STATIC sha256.cpp workload.cpp cpu/cpu_backend.cpp cpu/native_sweep.cpp
  cuda/code_cache.cpp cuda/device_plan.cpp cuda/kernel_source.cpp cuda/levels.cpp
  cuda/pieces.cpp cuda/shared_library.cpp cuda/split_program.cpp)
target_include_directories(shoal_kernels SYSTEM PUBLIC ${RANDOM123_INCLUDE_DIR})
target_include_directories(shoal_kernels SYSTEM PRIVATE ${BOOST_INCLUDE_DIR})
target_link_libraries(shoal_kernels PRIVATE shoal_options fmt::fmt ${NETTLE_LIBRARY} PUBLIC shoal_platform)
inline_freely(shoal_kernels)

# One build of the tile kernels for each instruction set. cpu_backend.cpp chooses among them at run time.
function(add_instruction_set name)
  add_library(shoal_tile_${name} OBJECT cpu/tile.cpp)
  target_include_directories(shoal_tile_${name} SYSTEM PRIVATE ${HIGHWAY_INCLUDE_DIR})
  target_link_libraries(shoal_tile_${name} PRIVATE shoal_options)
  target_compile_definitions(shoal_tile_${name} PRIVATE SHOAL_INSTRUCTION_SET=${name} HWY_COMPILE_ONLY_STATIC)
  # Optimised in every build type, since only inlining keeps shared helpers out of these objects.
  target_compile_options(shoal_tile_${name} PRIVATE -O2 ${ARGN})
  # Otherwise GCC keeps the offset of every unrolled row on the stack, and reloads it for each multiply-add.
  target_compile_options(shoal_tile_${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-ivopts>)
  # Sanitizers make these unrolled objects take many minutes each, so only the portable one keeps a check of addresses.
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    target_compile_options(shoal_tile_${name} PRIVATE -fno-sanitize=$<IF:$<STREQUAL:${name},portable>,undefined,all>)
  endif()
  set_target_properties(shoal_tile_${name} PROPERTIES UNITY_BUILD OFF)
  target_sources(shoal_kernels PRIVATE $<TARGET_OBJECTS:shoal_tile_${name}>)
endfunction()

add_instruction_set(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  find_path(XBYAK_INCLUDE_DIR xbyak/xbyak.h REQUIRED)
  target_include_directories(shoal_kernels SYSTEM PRIVATE ${XBYAK_INCLUDE_DIR})
  set(avx2_flags -mavx2 -mfma -mbmi -mbmi2 -mf16c -maes -mpclmul)
  add_instruction_set(avx2 ${avx2_flags})
  add_instruction_set(avx512 ${avx2_flags} -mavx512f -mavx512vl -mavx512dq -mavx512bw)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  add_instruction_set(neon)
  target_compile_definitions(shoal_tile_portable PRIVATE HWY_DISABLED_TARGETS=HWY_NEON)
endif()

if(SHOAL_HAS_CUDA)
  add_library(shoal_cuda OBJECT cuda/cuda_system.cu)
  target_include_directories(shoal_cuda SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
  target_link_libraries(shoal_cuda PRIVATE shoal_options)
  set_target_properties(shoal_cuda PROPERTIES UNITY_BUILD OFF
    CUDA_COMPILER_LAUNCHER "${PROJECT_SOURCE_DIR}/cmake/log-ptxas;${PROJECT_BINARY_DIR}/ptxas.log")
  list(JOIN SHOAL_WARNINGS "," host_warnings)
  target_compile_options(shoal_cuda PRIVATE -Xcompiler=${host_warnings} -Xptxas=-v
    $<$<BOOL:${SHOAL_WERROR}>:-Werror=all-warnings>)
  target_sources(shoal_kernels PRIVATE $<TARGET_OBJECTS:shoal_cuda> cuda/cublas.cpp cuda/nvrtc.cpp)
  target_link_libraries(shoal_kernels PRIVATE CUDA::cudart_static)

  # Generated kernels include these, so the executable carries their text for NVRTC.
  set(header_texts "")
  foreach(header portability.hpp plan.hpp lane.hpp band.hpp newton.hpp team_step.hpp cuda/fitted_band.hpp
      cuda/launch.hpp cuda/search_launch.hpp)
    file(READ ${header} text)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
    string(APPEND header_texts "{\"kernels/${header}\", R\"header(${text})header\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT generated/kernel_headers.inc CONTENT "@header_texts@" @ONLY)
  target_include_directories(shoal_kernels PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
else()
  target_sources(shoal_kernels PRIVATE cuda/no_cuda.cpp)
endif()
