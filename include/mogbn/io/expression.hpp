#pragma once

#include <string_view>

#include <mogbn/detail/compilation.hpp>
#include <mogbn/model/custom.hpp>
#include <mogbn/model/expression.hpp>

namespace mogbn {

/// The expression that a model file spells this way, such as "normal(10 - Crop, 1)": the inverse of `to_string`. Its
/// names stand for the continuous nodes of whichever network it joins. Bad text throws a `ModelError`.
MOGBN_INLINE Expression parse_expression(std::string_view text);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/expression/native.hpp>
#endif
