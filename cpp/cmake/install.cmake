include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/locum)

install(TARGETS locum EXPORT locum_targets COMPONENT cpp)
install(DIRECTORY include/locum TYPE INCLUDE COMPONENT cpp)
install(EXPORT locum_targets NAMESPACE locum:: FILE locumTargets.cmake
  DESTINATION ${config_dir} COMPONENT cpp)

configure_package_config_file(cmake/locumConfig.cmake.in locumConfig.cmake
  INSTALL_DESTINATION ${config_dir} PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(locumConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/locumConfig.cmake ${PROJECT_BINARY_DIR}/locumConfigVersion.cmake
  cmake/locumFortran.cmake DESTINATION ${config_dir} COMPONENT cpp)
