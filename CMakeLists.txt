cmake_minimum_required(VERSION 3.21)
project(mogbn VERSION 0.1.0 LANGUAGES CXX
  DESCRIPTION "Inference in hybrid Bayesian networks with mixtures of Gaussians")

include(GNUInstallDirs)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED CONFIG)
find_package(NLopt REQUIRED CONFIG)
find_package(Threads REQUIRED)

add_library(mogbn INTERFACE)
add_library(mogbn::mogbn ALIAS mogbn)
target_compile_features(mogbn INTERFACE cxx_std_20)
target_include_directories(mogbn INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# NLopt's target has two names, depending on how it was built, so the installed package looks it up again.
target_link_libraries(mogbn INTERFACE
  Eigen3::Eigen Boost::headers Threads::Threads $<BUILD_INTERFACE:${NLOPT_LIBRARIES}>)

find_package(nlohmann_json 3.11 QUIET)
find_package(pugixml QUIET)
if(nlohmann_json_FOUND AND pugixml_FOUND)
  add_library(mogbn_io INTERFACE)
  add_library(mogbn::io ALIAS mogbn_io)
  set_target_properties(mogbn_io PROPERTIES EXPORT_NAME io)
  target_link_libraries(mogbn_io INTERFACE mogbn nlohmann_json::nlohmann_json pugixml::pugixml)
else()
  message(STATUS "mogbn: no target mogbn::io, which needs nlohmann-json 3.11 and pugixml")
endif()

if(PROJECT_IS_TOP_LEVEL)
  include(.cmake/programs.cmake)
endif()

option(MOGBN_INSTALL "Make install rules" ${PROJECT_IS_TOP_LEVEL})
# Without the program there is nothing to build before installing, unless this option asks for it.
option(MOGBN_INSTALL_COMPILED "Build and install mogbn::compiled and mogbn::io_compiled" ${MOGBN_BUILD_PROGRAM})
include(.cmake/compiled.cmake)

if(PROJECT_IS_TOP_LEVEL)
  if(MOGBN_BUILD_PROGRAM OR MOGBN_BUILD_EXAMPLES)
    add_subdirectory(examples)
  endif()
  if(MOGBN_BUILD_TESTS)
    enable_testing()
    add_subdirectory(tests)
  endif()
  if(MOGBN_BUILD_BENCHMARKS)
    add_subdirectory(benchmarks)
  endif()
endif()

if(MOGBN_INSTALL)
  include(.cmake/install.cmake)
endif()
