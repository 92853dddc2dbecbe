#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>

#include <mogbn/model/network.hpp>
#include <mogbn/transform/segments.hpp>

namespace mogbn {

/// One call of a transform, as data. It uses the fields that the call has arguments for.
struct TransformStep {
  /// Named after the functions.
  enum class Kind : std::uint8_t {
    name_part,
    replace_with_mixture,
    add_selector,
    piecewise_linear,
    segment_variance,
    hold_parent,
    linearise_parent,
    make_root,
    reverse_and_match
  };

  Kind kind = Kind::make_root;
  /// The node that it works on, or the tail of the arc.
  std::string node{};
  /// The new node, or the head of the arc.
  std::string other{};
  Segments segments{};
  /// Of the fit.
  std::size_t components = 0;
  Expression part = 0;
  std::map<std::string, double> around{};
};

/// The result of that call on the network.
template <class Scalar>
[[nodiscard]] Network<Scalar> take_step(const Network<Scalar>& network, const TransformStep& step);

/// The call as C++, on a network named `net`, with all the digits that repeat it exactly.
[[nodiscard]] MOGBN_INLINE std::string to_string(const TransformStep& step);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/step.hpp>
#endif
