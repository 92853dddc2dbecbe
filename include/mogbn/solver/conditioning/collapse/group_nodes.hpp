#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/collapse/densities.hpp>
#include <mogbn/solver/conditioning/collapse/group_frames.hpp>
#include <mogbn/solver/conditioning/collapse/open_scale.hpp>
#include <mogbn/solver/conditioning/collapse/split.hpp>

namespace mogbn::detail::conditioning {

/// Quadrature over groups. The nodes are equally spaced quantiles of a heavy-tailed law, all shifted at random for each
/// point and group. So the integrals are unbiased, and their errors show in the spread between sets of points.
class GroupNodes {
 public:
  /// A shift is an input that holds a whole number below this.
  static constexpr std::size_t shifts = 64;

  /// One node: the values of the group's variables, and the log of its part of the integral.
  struct Node {
    std::array<Wire, 2> values{};
    Wire log = 0;
  };

  GroupNodes(Board& board, Translator& translator) : board_(board), c_(board.circuit), t_(translator) {}

  [[nodiscard]] const std::vector<GroupFrame>& frames() const { return frames_; }
  [[nodiscard]] const std::vector<std::size_t>& shift_inputs() const { return shifts_; }

  /// With `size` nodes along each variable, for the states that the translator has been given.
  std::vector<Node> of(const Block& group, std::size_t size) {
    const bool is_pair = group.variables.size() == 2;
    GroupFrame frame{at(board_.inputs)};
    for (std::size_t k = 0; k < (is_pair ? GroupFrame::entries : GroupFrame::centre_2); ++k)
      entries_[k] = board_.new_input();
    for (const auto [first, second] : std::span(GroupFrame::stencil).first(is_pair ? GroupFrame::stencil.size() : 3))
      frame.logs.push_back(
          node_at(group, c_.constant(GroupFrame::reach * first), c_.constant(GroupFrame::reach * second)).log);
    frames_.push_back(std::move(frame));
    const std::vector<Place> along = places(size, entries_[GroupFrame::l_11]);
    const std::vector<Place> across =
        is_pair ? places(size, entries_[GroupFrame::l_22]) : std::vector<Place>{{0, c_.constant(0)}};
    std::vector<Node> nodes;
    for (const Place& first : along) {
      for (const Place& second : across) {
        Node& node = nodes.emplace_back(node_at(group, first.z, second.z));
        node.log = c_.sum({{node.log}, {first.log_weight}, {second.log_weight}});
      }
    }
    return nodes;
  }

 private:
  struct Place {
    Wire z;
    Wire log_weight;
  };

  /// z = a t / sqrt(1 - t^2) for t from -1 to 1. With a near the root of the size, more nodes are both closer and
  /// wider.
  const std::vector<std::pair<int, int>>& tables(std::size_t size) {
    constexpr double spread = 1.1;  // Gives a normal density the least error.
    std::vector<std::pair<int, int>>& own = tables_[size];
    const auto n = static_cast<double>(size);
    for (std::size_t k = own.size(); k < size; ++k) {
      std::vector<double> z;
      std::vector<double> log_weights;
      for (std::size_t shift = 0; shift < shifts; ++shift) {
        const double t = 2 * (static_cast<double>(k * shifts + shift) + 0.5) / (n * shifts) - 1;
        z.push_back(spread * std::sqrt(n) * t / std::sqrt(1 - t * t));
        log_weights.push_back(std::log(2 * spread / std::sqrt(n) * std::pow(1 - t * t, -1.5)));
      }
      const int first = c_.add_table(std::move(z));
      own.emplace_back(first, c_.add_table(std::move(log_weights)));
    }
    return own;
  }

  std::vector<Place> places(std::size_t size, Wire scale) {
    shifts_.push_back(at(board_.inputs));
    const Wire shift = board_.new_input();
    std::vector<Place> all;
    for (const auto& [z, log_weight] : tables(size)) {
      const Wire place = c_.lookup(z, shift);
      all.push_back({place, c_.plus(c_.log(scale), c_.lookup(log_weight, shift))});
    }
    return all;
  }

  Node node_at(const Block& group, Wire first, Wire second) {
    const auto times = [&](GroupFrame::Entry k, Wire z) { return Gate::Argument{c_.times(entries_[k], z)}; };
    Node node;
    Circuit::Terms logs;
    bool is_inside = true;
    for (std::size_t i = 0; i < group.variables.size(); ++i) {
      const Wire u = i == 0 ? c_.sum({{entries_[GroupFrame::centre_1]}, times(GroupFrame::l_11, first)})
                            : c_.sum({{entries_[GroupFrame::centre_2]},
                                      times(GroupFrame::l_21, first),
                                      times(GroupFrame::l_22, second)});
      OpenScale scale(t_, group.variables[i], true);
      t_.give(group.variables[i], node.values[i] = scale.value(u));
      logs.push_back({scale.log_slope(u)});
      is_inside = is_inside && scale.is_support();
    }
    for (const Factor* const factor : group.factors)
      logs.push_back({Densities(t_)(*factor, is_inside && !t_.is_fixed(factor->formula))});
    node.log = c_.sum(logs);
    return node;
  }

  Board& board_;
  Circuit& c_;
  Translator& t_;
  std::array<Wire, GroupFrame::entries> entries_{};  // Of the present group.
  std::vector<GroupFrame> frames_;
  std::vector<std::size_t> shifts_;
  std::map<std::size_t, std::vector<std::pair<int, int>>> tables_;
};

}  // namespace mogbn::detail::conditioning
