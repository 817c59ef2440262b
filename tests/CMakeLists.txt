find_package(GTest REQUIRED)
include(GoogleTest)

add_library(shoal_test_options INTERFACE)
target_link_libraries(shoal_test_options INTERFACE shoal_options shoal_core shoal_test_support fmt::fmt GTest::gmock)
target_compile_definitions(shoal_test_options INTERFACE
  SHOAL_HAS_CUDA=$<BOOL:${SHOAL_HAS_CUDA}> SHOAL_EXECUTABLE="$<TARGET_FILE:shoal>" SHOAL_REQUIRE_REFERENCE=$<BOOL:${SHOAL_REQUIRE_REFERENCE}>)

add_executable(shoal_tests ${PROJECT_SOURCE_DIR}/src/cli/progress_bar.cpp)
add_dependencies(shoal_tests shoal)
target_link_libraries(shoal_tests PRIVATE shoal_test_options shoal_simulated_gpu GTest::gmock_main)
# The work is done in the library, and unoptimised tests compile in a third of the time.
target_compile_options(shoal_tests PRIVATE -O0)
if(TARGET shoal_standard_headers)
  target_precompile_headers(shoal_tests PRIVATE <gmock/gmock.h> <filesystem> <random> <fmt/format.h>)
endif()
set_target_properties(shoal_tests PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(folder engine input sam censored vpa surba length production custom studies advice mse gpu cli report papers)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  target_sources(shoal_tests PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
endforeach()
gtest_discover_tests(shoal_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)

# Compiled here too, so that it is linted.
add_library(shoal_example OBJECT ${PROJECT_SOURCE_DIR}/examples/final-ssb/final_ssb.cpp)
target_link_libraries(shoal_example PRIVATE shoal_options)

# Whole processes: crashes, the server, reports in a browser, Slurm and installation.
find_program(PYTHON python3 REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS service/test_*.py install/test_*.py report/test_*.py)
foreach(script ${scripts})
  cmake_path(GET script STEM name)
  if(TARGET shoal-serve OR NOT name MATCHES "server|browser")
    add_test(NAME Process.${name} COMMAND ${PYTHON} -B ${script} --verbose)
    set_tests_properties(Process.${name} PROPERTIES TIMEOUT 900 SKIP_REGULAR_EXPRESSION "OK \\(skipped" ENVIRONMENT
      "SHOAL=$<TARGET_FILE:shoal>;SHOAL_STRICT=$<BOOL:${SHOAL_REQUIRE_REFERENCE}>;SHOAL_REFERENCE_DIR=${SHOAL_REFERENCE_DIR};PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/service")
  endif()
endforeach()

# The cooperative kernels with real threads and barriers, under each sanitizer.
if(NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  add_library(shoal_team_check OBJECT simulated_gpu/team_check.cpp)
  target_link_libraries(shoal_team_check PRIVATE shoal_options fmt::fmt)
  foreach(sanitizer thread address)
    add_simulated_gpu(shoal_simulated_gpu_${sanitizer} -O1 -g1 -fsanitize=${sanitizer})
    add_executable(shoal_team_check_${sanitizer})
    target_link_libraries(shoal_team_check_${sanitizer} PRIVATE shoal_team_check shoal_simulated_gpu_${sanitizer} fmt::fmt)
    # Sanitizers of GCC 12 cannot start under the address randomisation of newer kernels.
    set(run setarch ${CMAKE_SYSTEM_PROCESSOR} -R $<TARGET_FILE:shoal_team_check_${sanitizer}>)
    add_test(NAME GpuTeams.AreCleanUnder_${sanitizer}_sanitizer COMMAND ${run})
  endforeach()
  add_test(NAME GpuTeams.RaceWithoutBarriers
    COMMAND setarch ${CMAKE_SYSTEM_PROCESSOR} -R $<TARGET_FILE:shoal_team_check_thread> --skip-barriers)
  set_tests_properties(GpuTeams.RaceWithoutBarriers PROPERTIES
    ENVIRONMENT TSAN_OPTIONS=halt_on_error=1 PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race")
endif()

add_test(NAME Build.DependenciesPointDown COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/build/check-layers)
find_program(MINGW x86_64-w64-mingw32-g++-posix)
if(MINGW OR SHOAL_REQUIRE_REFERENCE)
  file(GLOB platform_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/platform/*.cpp)
  add_test(NAME Build.PlatformCompilesForWindows
    COMMAND ${MINGW} -std=c++20 -fsyntax-only ${SHOAL_WARNINGS} -I${PROJECT_SOURCE_DIR} ${platform_sources})
  # Xbyak brings in windows.h, whose macros take such names as `near` from the kernels.
  if(XBYAK_INCLUDE_DIR)
    add_test(NAME Build.CpuKernelsCompileForWindows WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
      COMMAND ${MINGW} -std=c++20 -fsyntax-only -I. -idirafter ${XBYAK_INCLUDE_DIR} -idirafter ${BOOST_INCLUDE_DIR}
        -idirafter ${RANDOM123_INCLUDE_DIR} kernels/cpu/cpu_backend.cpp kernels/cpu/native_sweep.cpp)
  endif()
endif()
if(TARGET shoal_tile_avx512 AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
  foreach(set avx2 avx512)
    add_test(NAME Build.${set}_CodeIsSharedWithNoOtherFile
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/build/check-isolation ${set} $<TARGET_OBJECTS:shoal_tile_${set}>)
  endforeach()
endif()
if(SHOAL_HAS_CUDA)
  add_test(NAME Build.GpuKernelsSpillNoRegisters
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/build/check-spills ${PROJECT_BINARY_DIR}/ptxas.log)
endif()
