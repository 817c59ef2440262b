# Each folder is a layer of the one library, and sees only the dependencies named for it.
function(add_layer folder)
  string(REPLACE "/" "_" name "shoal_${folder}")
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_library(${name} OBJECT ${sources})
  target_link_libraries(${name} PRIVATE shoal_options fmt::fmt ${ARGN})
  target_sources(shoal_core PRIVATE $<TARGET_OBJECTS:${name}>)
endfunction()

add_library(shoal_core STATIC)
add_library(shoal::shoal ALIAS shoal_core)
target_include_directories(shoal_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(shoal_core PUBLIC cxx_std_20)
target_link_libraries(shoal_core PRIVATE
  shoal_kernels fmt::fmt SQLite::SQLite3 Threads::Threads tomlplusplus::tomlplusplus ${NETTLE_LIBRARY})

# These bring in large libraries and seldom change.
set_source_files_properties(io/json.cpp inference/curvature.cpp inference/scalar_search.cpp cli/arguments.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_layer(io nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
add_layer(symbolic)
add_layer(inference Eigen3::Eigen)
target_include_directories(shoal_inference SYSTEM PRIVATE ${BOOST_INCLUDE_DIR})
add_layer(sampling Eigen3::Eigen)
add_layer(models)
add_layer(models/common)
add_layer(models/ages)
add_layer(models/sam)
add_layer(models/censored)
add_layer(models/vpa)
add_layer(models/production)
add_layer(runs SQLite::SQLite3)
add_layer(studies)
add_layer(studies/bayes)
add_layer(studies/advice)
add_layer(report)
add_layer(api)
target_compile_definitions(shoal_api PRIVATE SHOAL_VERSION="${PROJECT_VERSION}")

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(shoal ${cli_sources})
target_link_libraries(shoal PRIVATE shoal_core shoal_options CLI11::CLI11 fmt::fmt)
