file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(shoal_test_support STATIC ${sources})
target_link_libraries(shoal_test_support PRIVATE shoal_core shoal_options fmt::fmt)
target_compile_definitions(shoal_test_support PRIVATE
  SHOAL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SHOAL_REFERENCE_DIR="${SHOAL_REFERENCE_DIR}")
