# Options and flags for the project's own targets. None of this reaches a project that uses the library.

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()

# Each part is on by default where its dependencies are present.
find_package(CLI11 2.1 QUIET)
find_package(Catch2 2.13 QUIET)
set(have_program OFF)
set(have_tests OFF)
if(TARGET mogbn_io AND CLI11_FOUND)
  set(have_program ON)
  if(Catch2_FOUND)
    set(have_tests ON)
  endif()
endif()

option(MOGBN_BUILD_PROGRAM "Build the mogbn program (needs mogbn::io and CLI11)" ${have_program})
option(MOGBN_BUILD_EXAMPLES "Build the examples (need mogbn::io)" ${have_program})
option(MOGBN_BUILD_TESTS "Build the tests (need the program and Catch2 2.13)" ${have_tests})
option(MOGBN_BUILD_BENCHMARKS "Build the benchmarks (need mogbn::io and Google Benchmark)" OFF)
option(MOGBN_BUILD_FUZZERS "Build the libFuzzer targets with the tests (need clang)" OFF)
option(MOGBN_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)
option(MOGBN_NATIVE "Use all the instructions of this processor" OFF)
set(MOGBN_SANITIZE "" CACHE STRING "The value of -fsanitize=, such as address,undefined")

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)

# mogbn_own_flags(TARGET) adds the warnings, and the flags that the options above ask for.
function(mogbn_own_flags target)
  if(NOT MSVC)
    # g++ takes the files of a unity build for headers, and then warns of members from anonymous namespaces.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
      $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>
      $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-sign-conversion>
      $<$<BOOL:${MOGBN_WARNINGS_AS_ERRORS}>:-Werror>
      $<$<BOOL:${MOGBN_NATIVE}>:-march=native>
      # With AVX-512, g++ 12 gives false warnings inside Eigen.
      $<$<AND:$<BOOL:${MOGBN_NATIVE}>,$<CXX_COMPILER_ID:GNU>>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  endif()
  if(MOGBN_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=${MOGBN_SANITIZE} -fno-sanitize-recover=all)
    target_link_options(${target} PRIVATE -fsanitize=${MOGBN_SANITIZE})
  endif()
endfunction()

# mogbn_executable(TARGET OUTPUT SOURCES...) builds the sources as one translation unit into <build>/OUTPUT.
# Much of a unit's time goes to the headers, so this costs far less than a unit for each source.
function(mogbn_executable target output)
  if(NOT TARGET mogbn_io)
    message(FATAL_ERROR "${target} needs nlohmann-json 3.11 and pugixml")
  endif()
  add_executable(${target} ${ARGN})
  cmake_path(GET output PARENT_PATH folder)
  cmake_path(GET output FILENAME name)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
  if(ARGC GREATER 3)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
  target_link_libraries(${target} PRIVATE mogbn::io_compiled)
  mogbn_own_flags(${target})
endfunction()
