# `cmake --install`, the package for find_package(shoal), and the Debian package of `cpack`.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# Shared, so that a program that uses it needs none of shoal's own dependencies to build.
add_library(shoal_shared SHARED $<TARGET_OBJECTS:shoal_api>)
target_link_libraries(shoal_shared PRIVATE shoal_core)
target_include_directories(shoal_shared INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(shoal_shared INTERFACE cxx_std_20)
set_target_properties(shoal_shared PROPERTIES OUTPUT_NAME shoal EXPORT_NAME shoal VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/shoal)
write_basic_package_version_file(shoalConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS shoal_shared EXPORT shoal)
install(EXPORT shoal NAMESPACE shoal:: FILE shoalConfig.cmake DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/shoalConfigVersion.cmake DESTINATION ${package_folder})
install(DIRECTORY include/ TYPE INCLUDE)

install(TARGETS shoal)
if(TARGET shoal-serve)
  install(TARGETS shoal-serve)
endif()
add_custom_command(OUTPUT completion.bash COMMAND shoal completion > completion.bash DEPENDS shoal)
add_custom_target(shoal_completion ALL DEPENDS completion.bash)
install(FILES ${PROJECT_BINARY_DIR}/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME shoal)
install(DIRECTORY data examples r DESTINATION ${CMAKE_INSTALL_DATADIR}/shoal)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The shoal authors")
set(CPACK_PACKAGE_DESCRIPTION "Fits, self-tests, projections and closed-loop simulation for fish stocks.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)
