# In other builds it is only compiled, so that it is linted and cannot fall behind.
if(NOT TARGET shoal-serve)
  return()
endif()
add_library(shoal_fuzz_targets OBJECT fuzz_targets.cpp)
target_link_libraries(shoal_fuzz_targets PUBLIC shoal_options fmt::fmt PkgConfig::HTTPLIB)
if(SHOAL_FUZZ)
  set(readers common/age_groups.cpp common/table_source.cpp production/series_file.cpp)
  list(TRANSFORM readers PREPEND ${PROJECT_SOURCE_DIR}/src/models/)
  add_executable(shoal_fuzz ${readers})
  target_link_libraries(shoal_fuzz PRIVATE
    shoal_fuzz_targets shoal_service shoal_runs shoal_language shoal_symbolic shoal_io ${MINIZIP_LIBRARY} ${NETTLE_LIBRARY})
  target_link_options(shoal_fuzz PRIVATE -fsanitize=fuzzer)
endif()
