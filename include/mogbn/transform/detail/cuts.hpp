#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/numeric/roots.hpp>
#include <mogbn/transform/detail/sign_changes.hpp>

// The pieces of a node's range on which a function of it has no jump and no kink.
namespace mogbn::detail::hand {

/// Adds the least x on the upper side of each place where a comparison, `abs`, `min` or `max` of the node `x` alone
/// changes sides. The sorted `points` span the search.
inline void add_cuts(const Expression& e, const std::string& x, const std::vector<double>& points,
                     std::vector<double>& cuts) {
  const Term& t = term(e);
  if (!uses(e, x)) return;
  for (const Expression& argument : t.args) add_cuts(argument, x, points, cuts);
  for_each_switch(t, [&](Op test, const Expression& a, const Expression& b) {
    const Expression truth = make(test, {a, b});
    if (test == Op::equal || term(truth).random || variables_of({truth}) != std::vector{x}) return;
    if (term(a).op == Op::variable && term(b).fixed) {
      const double limit = value_at(b, 0);
      cuts.push_back(test == Op::less || test == Op::greater_equal ? limit : std::nextafter(limit, infinity));
      return;
    }
    std::vector<double> tried = around_zeros([gap = a - b](double at) { return value_at(gap, at); }, points);
    tried.insert(tried.end(), points.begin(), points.end());
    sort_unique(tried);
    const auto holds_at = [&](double at) { return value_at(truth, at) == 1; };
    for (std::size_t i = 1; i < tried.size(); ++i) {
      if (holds_at(tried[i - 1]) != holds_at(tried[i]))
        cuts.push_back(narrow_to_change(holds_at, {tried[i - 1], tried[i]}).high);
    }
  });
}

/// An expression of one node, with the node's comparisons to numbers as they are at `x`.
inline Expression settled_at(const Expression& e, double x) {
  const Term& t = term(e);
  if (t.fixed || t.args.empty()) return e;
  if (is_comparison(t.op) && t.op != Op::equal && term(t.args[0]).op == Op::variable && term(t.args[1]).fixed)
    return value_at(e, x);
  std::vector<Expression> args{settled_at(t.args[0], x)};
  if (t.op == Op::branch && term(args[0]).fixed) return settled_at(t.args[equals(args[0], 0) ? 2 : 1], x);
  for (std::size_t i = 1; i < t.args.size(); ++i) args.push_back(settled_at(t.args[i], x));
  return folded(make(t.op, std::move(args), t.family, t.label));
}

}  // namespace mogbn::detail::hand
