#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/series/detail/shapes.hpp>
#include <mogbn/solver/conditioning/slotted.hpp>

namespace mogbn::detail::rows {

/// The nodes that a row's data depends on, in sets that share no variable for which `joins(node)` holds.
template <class Joins>
std::vector<std::vector<int>> independent_sets(const Model& slice, const Shape& shape, const Joins& joins) {
  DisjointSets sets(slice.size());
  std::vector<int> factors;
  for (const int node : shape.order) {
    if (!shape.informed[at(node)] || (shape.is_computed(node) && !shape.is_seen(node))) continue;
    factors.push_back(node);
    for_each_parent(slice, node, [&](int parent) {
      if (joins(parent)) sets.join(node, parent);
    });
  }
  std::vector<std::vector<int>> all;
  std::unordered_map<int, std::size_t> places;
  for (const int node : factors) {
    const std::size_t place = places.try_emplace(sets.root(node), all.size()).first->second;
    if (place == all.size()) all.emplace_back();
    all[place].push_back(node);
  }
  return all;
}

/// The likelihood of some of a row's cells, given the values around them, as the conditioning solver compiles it.
struct Piece {
  /// One number of a case: a node's value, or an end of its cell's interval.
  struct Input {
    std::size_t place;  ///< Among the circuit's inputs.
    int node;
    enum class Part : std::uint8_t { value, low, high } part;

    [[nodiscard]] double of(const RowCells& row, std::span<const double> values) const {
      return part == Part::value ? values[at(node)] : part == Part::low ? row[node].value : row[node].other;
    }
  };

  int last_node = 0;  ///< For messages.
  std::vector<Input> inputs{};
  std::unique_ptr<conditioning::SlottedEvidence> evidence{};
  bool is_particular = false;  ///< Other rows of the same shape may have another piece in its place.
};

/// Compiles each piece once, for all rows that have it.
class Pieces {
 public:
  /// The sheet must outlive it. A hidden variable that is not Gaussian gets more points at each higher level.
  Pieces(const Sheet& sheet, int level, std::size_t max_bytes, bool needs_one_peak)
      : sheet_(&sheet),
        points_(std::size_t{fewest_points} << static_cast<unsigned>(level)),
        max_bytes_(max_bytes),
        needs_one_peak_(needs_one_peak) {}

  [[nodiscard]] std::size_t size() const { return all_.size(); }
  void clear() { all_.clear(); }

  /// It has no `evidence` if too much is hidden.
  std::shared_ptr<Piece> of(const Shape& shape, std::span<const int> factors, const RowCells& row,
                            std::span<const double> values) {
    const Model& slice = sheet_->slices().slice(shape.is_first);
    std::vector<char> is_own(at(slice.size()));
    for (const int node : factors) is_own[at(node)] = 1;
    for (auto node = shape.order.rbegin(); node != shape.order.rend(); ++node) {
      if (is_own[at(*node)] == 0) continue;
      for (const int parent : slice.inputs(*node)) {
        if (sheet_->draws(parent, shape.is_first) && shape.is_computed(parent) && !shape.is_seen(parent))
          is_own[at(parent)] = 1;
      }
    }
    std::vector<int> own;
    std::ranges::copy_if(shape.order, std::back_inserter(own), [&](int node) { return is_own[at(node)] != 0; });
    const std::vector<int> fixed = constants(shape, factors);
    std::string key(1, static_cast<char>(shape.is_first));
    for (const int node : own) {
      key += concat(node, ':', int{code_of(row[node])}, ',');
      for (std::size_t s = 0; row[node].kind == Datum::Kind::weights && s < slice.node(node).states.size(); ++s)
        key += number_text(row.weight(node, s)) + ',';
    }
    for (const int node : fixed) key += concat(node, '=', values[at(node)], ',');
    std::shared_ptr<Piece>& piece = all_[key];
    if (!piece) piece = std::make_shared<Piece>(compile(slice, own, fixed, row, values));
    return piece;
  }

 private:
  static constexpr unsigned fewest_points = 16;

  /// The known states that pick the equation of a hidden node. As slots they would give it a draw for each.
  [[nodiscard]] std::vector<int> constants(const Shape& shape, std::span<const int> factors) const {
    const Model& slice = sheet_->slices().slice(shape.is_first);
    std::vector<int> all;
    for (const int node : factors) {
      if (shape.is_known(node) || slice.node(node).is_discrete() || shape.is_seen(node)) continue;
      std::ranges::copy_if(slice.given(node), std::back_inserter(all), [&](int up) { return shape.is_known(up); });
    }
    sort_unique(all);
    return all;
  }

  [[nodiscard]] Facts slot_facts(int node) const {
    if (sheet_->node(node).is_discrete()) return facts_of_state(sheet_->node(node).states.size());
    // A cell may break the facts of its node, and its factor must then say so.
    const Range range = sheet_->draws(node, true) ? Range{} : sheet_->facts(node).range;
    return {{range.low >= 0 && range.high > 0 ? 0 : -infinity, infinity}, PointMasses::none, true};
  }

  static Observation observation(int number, const Model& slice, int node, const RowCells& row) {
    Observation seen{number, slice.node(node).is_discrete() ? Observation::Kind::state : Observation::Kind::value};
    if (row[node].kind == Datum::Kind::interval)
      return {number, Observation::Kind::interval, 0, {}, 0, row[node].bounds()};
    if (row[node].kind != Datum::Kind::weights) return seen;
    seen.kind = Observation::Kind::weights;
    for (std::size_t s = 0; s < slice.node(node).states.size(); ++s) seen.weights.push_back(row.weight(node, s));
    return seen;
  }

  [[nodiscard]] Piece compile(const Model& slice, std::span<const int> own, std::span<const int> fixed,
                              const RowCells& row, std::span<const double> values) const {
    using Part = Piece::Input::Part;
    std::vector<StandIn> stand_ins(at(slice.size()));
    for (const int node : fixed) stand_ins[at(node)].value = values[at(node)];
    Piece piece{.last_node = own.back()};
    piece.is_particular =
        !fixed.empty() || std::ranges::any_of(own, [&](int node) { return row[node].kind == Datum::Kind::weights; });
    Task task;
    std::vector<conditioning::Slot> slots;
    std::vector<char> varies;
    const auto note = [&](int node, bool is_given) {
      slots.push_back({slot_facts(node), is_given});
      varies.push_back(static_cast<char>(node >= sheet_->slices().first_parameter()));
      if (!std::ranges::binary_search(fixed, node)) stand_ins[at(node)].name = slice.node(node).name;
      return 2 * (slots.size() - 1);
    };
    const auto give = [&](int parent) {
      if (!stand_ins[at(parent)].name.empty() || std::ranges::binary_search(fixed, parent)) return;
      const Node& old = slice.node(parent);
      task.observations.push_back({task.model.add(placeholder(old.name, old.states)),
                                   old.is_discrete() ? Observation::Kind::state : Observation::Kind::value});
      piece.inputs.push_back({note(parent, true), parent, Part::value});
    };
    for (const int node : own) {
      for_each_parent(slice, node, give);
      Node copy = instance_of(slice, node, stand_ins);
      copy.name = slice.node(node).name;
      const int number = task.model.add(std::move(copy));
      const std::size_t place = note(node, false);
      if (!row[node].is_empty()) task.observations.push_back(observation(number, slice, node, row));
      if (row[node].fixes()) piece.inputs.push_back({place, node, Part::value});
      if (row[node].kind != Datum::Kind::interval) continue;
      if (std::isfinite(row[node].value)) piece.inputs.push_back({place, node, Part::low});
      if (std::isfinite(row[node].other)) piece.inputs.push_back({place + 1, node, Part::high});
    }
    piece.evidence =
        conditioning::SlottedEvidence::make(std::move(task), slots, varies, {points_, max_bytes_, needs_one_peak_});
    return piece;
  }

  const Sheet* sheet_;
  std::size_t points_;
  std::size_t max_bytes_;
  bool needs_one_peak_;
  std::unordered_map<std::string, std::shared_ptr<Piece>> all_;
};

}  // namespace mogbn::detail::rows
