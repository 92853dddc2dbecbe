#pragma once

#include <string>
#include <string_view>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network with a new continuous node `name`, whose equation is `part`, in the place of that part of the node's
/// equations or entries. The joint distribution of the old nodes stays as it was.
///
/// The part may be some of the terms of a sum. A linear part also stands for its multiples plus a constant, and is
/// found in differences too: X - Y in `X > Y`, in `max(X, Y)` and in `logits(X, Y)`. A part with a distribution
/// replaces its first occurrence in each row, since each is a draw of its own. Throws ModelError if the node has no
/// such part.
template <class Scalar>
[[nodiscard]] Network<Scalar> name_part(const Network<Scalar>& network, std::string_view node, const Expression& part,
                                        std::string name);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/name_part.hpp>
#endif
