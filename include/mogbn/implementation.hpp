#pragma once

// The library mogbn::compiled, for builds without CMake. Include this in one source file, and define
// MOGBN_SEPARATE_COMPILATION in all that use mogbn.
#ifndef MOGBN_SEPARATE_COMPILATION
#ifdef MOGBN_MODE
#error "Define MOGBN_SEPARATE_COMPILATION before including any header of mogbn"
#endif
#define MOGBN_SEPARATE_COMPILATION
#endif

#include <mogbn/query/detail/instances.hpp>
#include <mogbn/transform/detail/instances.hpp>
