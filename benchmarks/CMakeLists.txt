find_package(benchmark REQUIRED)

# g++ 12 sees an overlap in "X" + std::to_string(i) where there is none.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)

add_custom_target(benchmarks)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  mogbn_executable(benchmark_${name} bin/benchmarks/${name} ${source})
  target_link_libraries(benchmark_${name} PRIVATE benchmark::benchmark)
  target_include_directories(benchmark_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_compile_definitions(benchmark_${name} PRIVATE MOGBN_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  add_dependencies(benchmarks benchmark_${name})
endforeach()
