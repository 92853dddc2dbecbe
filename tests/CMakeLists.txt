find_package(Catch2 2.13 REQUIRED)
if(NOT TARGET mogbn_program)
  message(FATAL_ERROR "The tests run the program: set MOGBN_BUILD_PROGRAM=ON")
endif()

add_custom_target(tests)

# g++ 12 sees an overlap in "X" + std::to_string(i) where there is none.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
# Boost 1.74's Sobol engine otherwise uses std::unary_function, which libc++ has removed.
add_compile_definitions(BOOST_NO_CXX98_FUNCTION_BASE=)
# The tests take far longer to optimise than to run. The compiled library and the program are fully optimised.
string(REPLACE "-O3" "-Og" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

# One executable for each folder of *_test.cpp files.
file(GLOB all_sources CONFIGURE_DEPENDS */*_test.cpp)
set(layers "")
foreach(source IN LISTS all_sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME layer)
  list(APPEND layers ${layer})
  list(APPEND ${layer}_sources ${source})
endforeach()
list(REMOVE_DUPLICATES layers)

foreach(layer IN LISTS layers)
  mogbn_executable(test_${layer} bin/tests/${layer} ${${layer}_sources})
  target_link_libraries(test_${layer} PRIVATE Catch2::Catch2WithMain)
  target_include_directories(test_${layer} PRIVATE .)
  target_compile_definitions(test_${layer} PRIVATE MOGBN_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  add_dependencies(tests test_${layer})
  add_test(NAME ${layer} COMMAND test_${layer} --warn NoTests)
endforeach()

# Its true answers are sums and integrals, which repay the optimiser.
target_compile_options(test_query PRIVATE $<$<AND:$<CONFIG:Release>,$<NOT:$<BOOL:${MSVC}>>>:-O1>)

if(TARGET test_program)
  target_compile_definitions(test_program PRIVATE MOGBN_PROGRAM="$<TARGET_FILE:mogbn_program>")
  add_dependencies(test_program mogbn_program)
endif()

add_test(NAME release_program COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/release/program $<TARGET_FILE:mogbn_program>)
add_dependencies(test_release mogbn_program)

if(MOGBN_BUILD_FUZZERS)
  add_custom_target(fuzzers)
  file(GLOB sources CONFIGURE_DEPENDS fuzz/*.cpp)
  foreach(source IN LISTS sources)
    cmake_path(GET source STEM name)
    mogbn_executable(fuzz_${name} bin/fuzz/${name} ${source})
    target_include_directories(fuzz_${name} PRIVATE .)
    target_compile_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers fuzz_${name})
  endforeach()
endif()
