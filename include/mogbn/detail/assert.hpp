#pragma once

#include <string>

#include <mogbn/error.hpp>

namespace mogbn::detail {

/// Throws unless something holds that the library's own code has to ensure. It is on in every build, since an error is
/// better than a wrong answer, so it belongs outside the innermost loops.
inline void assert_that(bool holds, const char* invariant) {
  if (!holds) throw Error(std::string("a fault in mogbn itself, which assumed that ") + invariant);
}

}  // namespace mogbn::detail
