# The static libraries mogbn::compiled and mogbn::io_compiled. Unless they are installed, only linking one builds it.

# mogbn_compiled_library(NAME HEADER...) makes mogbn::NAME, with one translation unit for each header.
function(mogbn_compiled_library name)
  add_library(mogbn_${name} STATIC)
  add_library(mogbn::${name} ALIAS mogbn_${name})
  foreach(header IN LISTS ARGN)
    string(REGEX MATCH "^[a-z]+" layer ${header})
    # This leaves a file alone if its content is right, so configuring again rebuilds nothing.
    file(CONFIGURE OUTPUT compiled/${layer}.cpp CONTENT "#include <mogbn/${header}>\n")
    target_sources(mogbn_${name} PRIVATE ${PROJECT_BINARY_DIR}/compiled/${layer}.cpp)
  endforeach()
  # With OPTIMIZE_DEPENDENCIES, make does not wait for one library before it starts on the other.
  set_target_properties(mogbn_${name} PROPERTIES EXPORT_NAME ${name} OPTIMIZE_DEPENDENCIES ON UNITY_BUILD OFF
    POSITION_INDEPENDENT_CODE ON VISIBILITY_INLINES_HIDDEN ON)
  if(NOT MOGBN_INSTALL OR NOT MOGBN_INSTALL_COMPILED)
    set_target_properties(mogbn_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
  if(PROJECT_IS_TOP_LEVEL)
    mogbn_own_flags(mogbn_${name})
  endif()
endfunction()

mogbn_compiled_library(compiled query/detail/instances.hpp learn/detail/instances.hpp transform/detail/instances.hpp
  decide/detail/instances.hpp)
target_compile_definitions(mogbn_compiled PUBLIC MOGBN_SEPARATE_COMPILATION)
target_link_libraries(mogbn_compiled PUBLIC mogbn)

if(TARGET mogbn_io)
  mogbn_compiled_library(io_compiled io/implementation.hpp)
  target_link_libraries(mogbn_io_compiled PUBLIC mogbn_compiled mogbn_io)
endif()
