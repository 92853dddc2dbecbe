#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/arc.hpp>
#include <mogbn/transform/detail/reverse_continuous_tail.hpp>
#include <mogbn/transform/detail/reverse_discrete_tail.hpp>
#include <mogbn/transform/detail/reverse_into_discrete.hpp>
#include <mogbn/transform/reverse_arc.hpp>

namespace mogbn {
namespace detail::hand {

inline ReversedRows reversed_rows(const Arc& arc, std::size_t configuration) {
  if (arc.tail()->is_discrete()) {
    return arc.head()->is_discrete() ? reverse_discrete_pair(arc, configuration)
                                     : reverse_into_mixture(arc, configuration);
  }
  return arc.head()->is_discrete() ? reverse_into_discrete(arc, configuration)
                                   : reverse_continuous_pair(arc, configuration);
}

inline std::vector<Node> with_arc_reversed(const Model& model, std::string_view from, std::string_view to) {
  const Arc arc(model, from, to);
  auto [tail, head] = arc.turned();
  for (std::size_t configuration = 0; configuration < arc.configurations(); ++configuration) {
    const ReversedRows rows = reversed_rows(arc, configuration);
    tail.expressions.insert(tail.expressions.end(), rows.tail.begin(), rows.tail.end());
    head.expressions.insert(head.expressions.end(), rows.head.begin(), rows.head.end());
  }
  return arc.nodes_with(std::move(tail), std::move(head));
}

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> reverse_arc(const Network<Scalar>& network, std::string_view from, std::string_view to) {
  return Network<Scalar>(detail::hand::with_arc_reversed(detail::model_of(network), from, to), network.title());
}

}  // namespace mogbn
