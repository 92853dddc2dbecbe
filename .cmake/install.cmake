# A relocatable package: the headers, the CMake files, and the compiled libraries and the program if they are built.

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/mogbn)

install(DIRECTORY include/mogbn TYPE INCLUDE)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/mogbn)

# Each part has a file of its own, so that a project needs only the dependencies of the parts that it asks for.
function(mogbn_install_target target file)
  if(TARGET ${target})
    install(TARGETS ${target} EXPORT ${file})
    install(EXPORT ${file} NAMESPACE mogbn:: DESTINATION ${package_dir})
  endif()
endfunction()

mogbn_install_target(mogbn mogbnTargets)
mogbn_install_target(mogbn_io mogbnIoTargets)
set(with_compiled 0)
set(architecture ARCH_INDEPENDENT)
if(MOGBN_INSTALL_COMPILED)
  mogbn_install_target(mogbn_compiled mogbnCompiledTargets)
  mogbn_install_target(mogbn_io_compiled mogbnIoCompiledTargets)
  set(with_compiled 1)
  set(architecture "")
endif()
if(TARGET mogbn_program)
  install(TARGETS mogbn_program)
endif()

configure_package_config_file(.cmake/mogbnConfig.cmake.in mogbnConfig.cmake INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(mogbnConfigVersion.cmake COMPATIBILITY SameMinorVersion ${architecture})
install(FILES ${PROJECT_BINARY_DIR}/mogbnConfig.cmake ${PROJECT_BINARY_DIR}/mogbnConfigVersion.cmake
  DESTINATION ${package_dir})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_PACKAGE_FILE_NAME mogbn-${PROJECT_VERSION})
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  include(CPack)
endif()
