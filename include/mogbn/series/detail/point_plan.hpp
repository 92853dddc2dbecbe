#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/series/detail/pieces.hpp>
#include <mogbn/series/detail/walk.hpp>

namespace mogbn::detail::rows {

class GaussianTransition;

/// How a row of one shape takes weighted points to the next. Its nodes fall into three parts: the transition, from
/// the points of the row before to this row's; the likelihood of the other cells at this row's points; and what
/// follows.
struct PointPlan {
  /// The hidden nodes that a point gives values to.
  struct Layout {
    std::vector<int> states{};
    std::vector<int> axes{};

    [[nodiscard]] bool holds(int node) const {
      return std::ranges::count(states, node) + std::ranges::count(axes, node) > 0;
    }
  };

  /// The nodes that give the posterior, at a point, of a target that is hidden and not among a point's values.
  struct Readout {
    std::size_t target = 0;
    std::vector<int> nodes{};
    bool has_steps = false;
    bool has_draws = false;
  };

  Shape shape;
  Layout layout{};
  std::vector<int> computed{};    ///< The known functions of known values.
  std::vector<int> transition{};  ///< Parents first, like the lists below.
  std::vector<int> drivers{};     ///< The known values that the transition depends on.
  std::string key{};              ///< Equal for plans that have one transition.
  std::vector<std::vector<int>> likelihoods{};
  std::vector<Readout> readouts{};
  std::vector<char> is_shown{};                    ///< By target: it is known, or a point gives it.
  std::shared_ptr<GaussianTransition> gaussian{};  ///< Once it is needed.
  bool slides = false;  ///< The transition adds to the first axis something that does not depend on it, like all else.
  bool has_steps = false;
  bool has_kinks = false;
  bool is_finite = true;  ///< Its transition and its readouts go through states only.
  std::vector<std::vector<std::shared_ptr<Piece>>> pieces{};  ///< Of the likelihoods, by level, once they are compiled.

  PointPlan(const Sheet& sheet, const Model& slice, Shape own) : shape(std::move(own)) {
    std::vector<char> in_point(at(slice.size()));
    for (const Sheet::Carry& carry : sheet.carried())
      in_point[at(carry.node)] = static_cast<char>(is_hidden(carry.node));
    std::vector<char> is_inner = split(sheet, slice, in_point);
    // What the targets need of the transition's other nodes goes among a point's values too.
    for (std::size_t j = 0; j < sheet.targets().size(); ++j) {
      const int target = sheet.targets()[j];
      if (is_hidden(target) && is_inner[at(target)] != 0) in_point[at(target)] = 1;
      if (is_hidden(target) && in_point[at(target)] == 0) add_readout(slice, j, target, is_inner, in_point);
    }
    for (int node = 0; node < slice.size(); ++node) {
      if (in_point[at(node)] != 0) (slice.node(node).is_discrete() ? layout.states : layout.axes).push_back(node);
    }
    for (const int target : sheet.targets())
      is_shown.push_back(static_cast<char>(!is_hidden(target) || layout.holds(target)));
    const std::span<const Facts> facts = sheet.facts();
    for (const int node : shape.order) {
      if (shape.is_computed(node)) computed.push_back(node);
      const auto is_dense = [&](int parent) { return is_hidden(parent) && facts[at(parent)].continuous; };
      const auto follows = [](const Expression& equation) { return !is_random(equation) && !term(equation).fixed; };
      if (shape.kinds[at(node)] == Datum::Kind::value && std::ranges::any_of(slice.inputs(node), is_dense) &&
          std::ranges::any_of(slice.node(node).expressions, follows))
        refuse<Unsuited>(slice.node(node), "it has no noise of its own");
    }
    for (const int node : transition) {
      key += concat(node, ',');
      if (shape.is_seen(node)) drivers.push_back(node);
      for_each_parent(slice, node, [&](int parent) {
        if (shape.is_known(parent)) drivers.push_back(parent);
      });
    }
    sort_unique(drivers);
    for (const std::vector<int>* const nodes : {&layout.states, &layout.axes, &drivers}) {
      for (const int node : *nodes) key += concat(node, ';');
      key += '|';
    }
    slides = !shape.is_first && !layout.axes.empty() && is_shift(sheet, slice, layout.axes[0]);
    const auto steps = [&](int node) { return is_stepwise(slice, node); };
    has_steps = std::ranges::any_of(shape.order, [&](int node) { return shape.informed[at(node)] && steps(node); });
    has_kinks = std::ranges::any_of(shape.order,
                                    [&](int node) { return !shape.is_computed(node) && is_kinked(slice.node(node)); });
    const auto draws = [&](int node) { return std::ranges::any_of(slice.node(node).expressions, is_random); };
    const auto is_open = [&](int node) { return draws(node) && is_hidden(node); };
    is_finite = layout.axes.empty() && std::ranges::none_of(transition, draws);
    for (Readout& readout : readouts) {
      readout.has_steps = std::ranges::any_of(readout.nodes, steps);
      readout.has_draws = std::ranges::any_of(readout.nodes, is_open);
      has_steps = has_steps || readout.has_steps;
      is_finite = is_finite && std::ranges::none_of(readout.nodes, draws);
    }
  }

 private:
  [[nodiscard]] bool is_hidden(int node) const { return !shape.is_known(node); }

  /// Finds the transition and the likelihoods. Marks the hidden nodes that only the transition sees.
  std::vector<char> split(const Sheet& sheet, const Model& slice, const std::vector<char>& in_point) {
    const auto joins = [&](int node) { return is_hidden(node) && in_point[at(node)] == 0; };
    const auto is_handed = [&](int node) { return joins(node) && !sheet.draws(node, shape.is_first); };
    std::vector<char> is_inner(in_point.size());
    std::vector<char> moves(in_point.size());
    for (std::vector<int>& set : independent_sets(slice, shape, joins)) {
      if (std::ranges::none_of(
              set, [&](int node) { return in_point[at(node)] != 0 || any_parent(slice, node, is_handed); })) {
        likelihoods.push_back(std::move(set));
        continue;
      }
      for (const int node : set) moves[at(node)] = 1;
    }
    for (int node = 0; node < slice.size(); ++node)
      is_inner[at(node)] = static_cast<char>(joins(node) && (moves[at(node)] != 0 || is_handed(node)));
    std::ranges::copy_if(shape.order, std::back_inserter(transition), [&](int node) { return moves[at(node)] != 0; });
    return is_inner;
  }

  void add_readout(const Model& slice, std::size_t j, int target, const std::vector<char>& is_inner,
                   std::vector<char>& in_point) {
    std::vector<char> marks(in_point.size());
    marks[at(target)] = 1;
    for (auto node = shape.order.rbegin(); node != shape.order.rend(); ++node) {
      if (marks[at(*node)] == 0) continue;
      for_each_parent(slice, *node, [&](int parent) {
        if (is_inner[at(parent)] != 0) in_point[at(parent)] = 1;
        if (is_hidden(parent) && in_point[at(parent)] == 0) marks[at(parent)] = 1;
      });
    }
    for (const std::vector<int>& set : likelihoods) {
      const auto is_informed = [&](int node) {
        return marks[at(node)] != 0 &&
               (slice.node(node).is_discrete() || std::ranges::any_of(slice.node(node).expressions, is_random));
      };
      if (std::ranges::none_of(set, is_informed)) continue;
      for (const int node : set) marks[at(node)] = 1;
    }
    std::vector<int>& nodes = readouts.emplace_back(Readout{j}).nodes;
    std::ranges::copy_if(shape.order, std::back_inserter(nodes), [&](int node) { return marks[at(node)] != 0; });
  }

  [[nodiscard]] bool is_shift(const Sheet& sheet, const Model& slice, int node) const {
    const auto lag = std::ranges::find(sheet.slices().lags(), node, &Slices::Lag::node);
    if (lag == sheet.slices().lags().end() || shape.is_seen(node) || layout.holds(lag->previous)) return false;
    const auto is_previous = [&](const Term& t) {
      return t.op == Op::variable && t.label->name == slice.node(lag->previous).name;
    };
    const auto holds = [&](const Expression& part) { return has_part(part, is_previous); };
    const auto shifts = [&](const auto& self, const Expression& part) -> bool {
      const Term& t = term(part);
      if (is_previous(t)) return true;
      if (std::ranges::count_if(t.args, holds) != 1) return false;
      const auto k = static_cast<std::size_t>(std::ranges::find_if(t.args, holds) - t.args.begin());
      const bool is_location = t.op == Op::draw && t.family == Family::normal && k == 0;
      return (t.op == Op::sum || is_location) && self(self, t.args[k]);
    };
    const auto sees = [&](int other) {
      return other != node && any_parent(slice, other, [&](int up) { return up == node || up == lag->previous; });
    };
    return std::ranges::none_of(transition, sees) &&
           std::ranges::all_of(slice.node(node).expressions,
                               [&](const Expression& equation) { return shifts(shifts, equation); });
  }

  static bool is_kinked(const Node& node) {
    const auto bends = [](const Term& t) {
      return t.op == Op::abs || t.op == Op::min || t.op == Op::max || t.op == Op::kth_smallest ||
             (t.op == Op::draw && (is_custom(t.family) || traits(t.family).corner != no_parameter));
    };
    return std::ranges::any_of(node.expressions, [&](const Expression& equation) { return has_part(equation, bends); });
  }

  /// Whether the node jumps with a hidden value, or has a cell whose likelihood may.
  [[nodiscard]] bool is_stepwise(const Model& slice, int node) const {
    const bool is_moved = std::ranges::any_of(slice.inputs(node), [&](int parent) { return is_hidden(parent); });
    const auto jumps = [&](const Term& t) {
      if (t.op == Op::draw) {
        const FamilyTraits& own = traits(t.family);
        return shape.is_seen(node) && is_moved && (is_custom(t.family) || !own.low.is_fixed() || !own.high.is_fixed());
      }
      return (is_moved || t.random) && (is_comparison(t.op) || is_rounding(t.op) || t.op == Op::call);
    };
    const auto has_jump = [&](const Expression& e) {
      const Placed form = placed(e);
      const Term& core = term(form.core);
      const bool has_end =
          core.op == Op::draw ? std::isfinite(traits(core.family).low.value) : core.op != Op::log && core.op != Op::exp;
      const bool is_shifted = core.op != Op::draw || !term(form.offset).fixed;
      return has_part(e, jumps) ||
             (shape.is_seen(node) && !slice.node(node).is_discrete() && is_moved && has_end && is_shifted);
    };
    return std::ranges::any_of(slice.node(node).expressions, has_jump);
  }
};

}  // namespace mogbn::detail::rows
