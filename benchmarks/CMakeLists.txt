find_package(benchmark REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(shoal_benchmarks ${sources})
target_link_libraries(shoal_benchmarks PRIVATE shoal_core shoal_options shoal_test_support shoal_simulated_gpu fmt::fmt
  benchmark::benchmark_main)
