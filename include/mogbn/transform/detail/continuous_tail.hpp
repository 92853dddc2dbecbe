#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include <mogbn/transform/detail/arc.hpp>
#include <mogbn/transform/detail/equation_forms.hpp>

namespace mogbn::detail::hand {

/// The continuous tail x of an arc to y, in one configuration of the discrete parents.
struct ContinuousTail {
  std::shared_ptr<const Node> x;
  std::shared_ptr<const Node> y;
  Expression equation;
  NoiseForm form;
  /// The continuous parents of either node, other than x.
  std::vector<std::string> inherited;
};

inline ContinuousTail continuous_tail(const Arc& arc, std::size_t configuration, std::vector<Expression> head_row) {
  const Expression& equation = arc.tail()->expressions[arc.tail_row(configuration)];
  head_row.push_back(equation);
  ContinuousTail tail{arc.tail(), arc.head(), equation, noise_form(*arc.tail(), equation), variables_of(head_row)};
  std::erase(tail.inherited, tail.x->name);
  if (!tail.form.draw) {
    refuse(*tail.x, "its arc to '", tail.y->name, "' cannot be reversed: it is deterministic (", excerpt(equation),
           "), so the two have no joint density; ", arc.advice_for_deterministic_tail(equation));
  }
  return tail;
}

}  // namespace mogbn::detail::hand
