#pragma once

// The library mogbn::compiled, for builds without CMake. Define MOGBN_SEPARATE_COMPILATION in all source files that use
// mogbn, and include this in one of them. Without the macro it compiles nothing.
#ifdef MOGBN_SEPARATE_COMPILATION
#include <mogbn/decide/detail/instances.hpp>
#include <mogbn/learn/detail/instances.hpp>
#endif
#include <mogbn/query/detail/instances.hpp>
#include <mogbn/transform/detail/instances.hpp>
