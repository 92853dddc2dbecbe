#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/collapse/single_peaks.hpp>

namespace mogbn::detail::conditioning {

/// Continuous variables that share no factor with any other, once the conditioned ones are given.
struct Block {
  std::vector<int> variables{};
  std::vector<int> states{};  ///< The discrete variables of its factors.
  std::vector<const Factor*> factors{};
  /// It is linear Gaussian. Otherwise it is a group, of so few variables that quadrature will do.
  bool is_gaussian = true;
};

/// The variables to condition on, and the blocks that the other continuous ones then fall into.
struct Split {
  std::vector<int> conditioned{};
  std::vector<Block> blocks{};

  [[nodiscard]] std::size_t groups() const {
    return static_cast<std::size_t>(std::ranges::count(blocks, false, &Block::is_gaussian));
  }
};

/// Starts with all continuous variables conditioned on, and releases them one by one, from that with the fewest
/// factors, wherever the blocks stay cheap.
class Splitter {
 public:
  static Split run(const Factors& factors) {
    // A few shared variables may pay for a few groups. More of them need many, or the model is a web and not a star.
    constexpr std::size_t few = 8;
    constexpr std::size_t fewest_groups = 3;
    const Splitter splitter(factors);
    Split plain = splitter.release(0);
    if (plain.conditioned.size() <= fewest_groups) return plain;
    Split grouped = splitter.release(largest_group);
    const std::size_t shared = grouped.conditioned.size();
    const bool pays = grouped.groups() >= fewest_groups && grouped.groups() > (shared <= few ? shared : 2 * shared);
    return pays && shared < plain.conditioned.size() ? std::move(grouped) : std::move(plain);
  }

  /// With all the groups that there can be.
  static Split all_groups(const Factors& factors, bool needs_one_peak) {
    return Splitter(factors).release(largest_group, needs_one_peak);
  }

 private:
  using Kind = Formula::Kind;
  enum class Use : std::uint8_t { none, linear, other };

  static constexpr std::size_t largest_group = 2;     // Its nodes grow with this power.
  static constexpr double most_configurations = 256;  // A block is solved once for each of those of its states.

  explicit Splitter(const Factors& factors)
      : factors_(factors),
        peaks_(factors),
        formulas_(factors.formulas()),
        uses_(at(formulas_.size())),
        factors_of_(uses_.size()) {
    find_uses();
    for (const Factor& factor : factors.all()) {
      for (const int variable : factor.scope) factors_of_[at(variable)].push_back(&factor);
    }
    for (const int variable : factors.variables()) {
      if (factors.states(variable) == 0) order_.push_back(variable);
    }
    std::ranges::stable_sort(order_, {}, [&](int f) { return std::pair(factors_of_[at(f)].size(), !is_gaussian(f)); });
  }

  [[nodiscard]] bool is_normal(int f) const {
    return formulas_[f].kind == Kind::draw && formulas_[f].family == Family::normal && factors_.limits(f) == nullptr &&
           !factors_.is_folded(f);
  }
  [[nodiscard]] bool is_gaussian(int f) const { return is_normal(f) && uses_[at(f)] != Use::other; }

  /// Whether f is linear in argument k, with the others held. Of two factors that both could be, it is the later.
  [[nodiscard]] bool is_linear_in(int f, std::size_t k, const std::vector<char>& carries) const {
    const Formula& own = formulas_[f];
    if (own.kind == Kind::select) return k > 0;
    if (own.kind == Kind::draw) return k == 0 && is_normal(f);
    if (own.op != Op::product) return own.op == Op::sum || own.op == Op::negate || (own.op == Op::quotient && k == 0);
    const int arg = own.args[k];
    const int other = own.args[1 - k];
    if (factors_.holds_noise(f)) return factors_.holds_noise(arg);
    return carries[at(other)] == 0 || (carries[at(arg)] != 0 && arg > other);
  }

  /// A variable is Gaussian if it is normal, and all its uses lead linearly to the means of normals.
  void find_uses() {
    std::vector<char> carries(uses_.size());  // It is linear in some normal draw.
    std::vector<char> has_other_noise(uses_.size());
    for (int f = 0; f < formulas_.size(); ++f) {
      const Formula& own = formulas_[f];
      carries[at(f)] = static_cast<char>(is_normal(f));
      has_other_noise[at(f)] = static_cast<char>(factors_.role(f) == Role::noise && !is_normal(f));
      for (std::size_t k = 0; k < own.args.size(); ++k) {
        const int arg = own.args[k];
        const bool is_linear = is_linear_in(f, k, carries);
        if (is_linear && carries[at(arg)] != 0) carries[at(f)] = 1;
        if (factors_.holds_noise(arg) && (!is_linear || has_other_noise[at(arg)] != 0)) has_other_noise[at(f)] = 1;
      }
    }
    for (const Factor& factor : factors_.all()) {
      const int f = factor.formula;
      if (factor.seen == nullptr) continue;
      const bool is_reading = factor.seen->kind == Observation::Kind::value && !formulas_[f].facts.has_points();
      uses_[at(f)] = is_reading && has_other_noise[at(f)] == 0 ? std::max(uses_[at(f)], Use::linear) : Use::other;
    }
    for (int f = formulas_.size() - 1; f >= 0; --f) {
      const Use own = factors_.role(f) == Role::variable ? Use::linear : uses_[at(f)];
      for (std::size_t k = 0; own != Use::none && k < formulas_[f].args.size(); ++k) {
        Use& use = uses_[at(formulas_[f].args[k])];
        use = std::max(use, is_linear_in(f, k, carries) ? own : Use::other);
      }
    }
  }

  [[nodiscard]] Split release(std::size_t largest, bool needs_one_peak = true) const {
    struct Summary {
      std::size_t size = 0;  // 0 while it is conditioned on.
      bool is_gaussian = true;
      bool has_one_peak = true;
      bool may_mirror = false;
      std::vector<int> states{};
    };
    DisjointSets sets(formulas_.size());
    std::vector<Summary> summaries(uses_.size());
    Split split;
    for (const int variable : order_) {
      Summary merged{1, is_gaussian(variable), peaks_.has_one(variable), peaks_.may_mirror(variable)};
      std::vector<int> roots;
      for (const Factor* const factor : factors_of_[at(variable)]) {
        for (const int other : factor->scope) {
          if (factors_.states(other) > 0) merged.states.push_back(other);
          if (summaries[at(other)].size > 0) roots.push_back(sets.root(other));
        }
      }
      sort_unique(roots);
      for (const int root : roots) {
        const Summary& part = summaries[at(root)];
        merged.size += part.size;
        merged.is_gaussian = merged.is_gaussian && part.is_gaussian;
        merged.has_one_peak = merged.has_one_peak && part.has_one_peak && !(merged.may_mirror && part.may_mirror);
        merged.states.insert(merged.states.end(), part.states.begin(), part.states.end());
      }
      sort_unique(merged.states);
      double configurations = 1;
      for (const int state : merged.states) configurations *= factors_.states(state);
      if (configurations > most_configurations ||
          (!merged.is_gaussian && (merged.size > largest || (needs_one_peak && !merged.has_one_peak)))) {
        split.conditioned.push_back(variable);
        continue;
      }
      for (const int root : roots) sets.join(root, variable);
      summaries[at(variable)] = std::move(merged);
    }
    std::ranges::sort(split.conditioned);
    std::vector<int> places(uses_.size(), -1);
    for (const int variable : factors_.variables()) {
      if (summaries[at(variable)].size == 0) continue;
      const int root = sets.root(variable);
      if (places[at(root)] < 0) {
        places[at(root)] = count(split.blocks);
        split.blocks.push_back({.states = summaries[at(root)].states, .is_gaussian = summaries[at(root)].is_gaussian});
      }
      split.blocks[at(places[at(root)])].variables.push_back(variable);
    }
    for (const Factor& factor : factors_.all()) {
      const auto inner = std::ranges::find_if(factor.scope, [&](int f) { return summaries[at(f)].size > 0; });
      if (inner != factor.scope.end()) split.blocks[at(places[at(sets.root(*inner))])].factors.push_back(&factor);
    }
    return split;
  }

  const Factors& factors_;
  SinglePeaks peaks_;
  const WrittenFormulas& formulas_;
  std::vector<Use> uses_;
  std::vector<std::vector<const Factor*>> factors_of_;
  std::vector<int> order_;  // The continuous variables.
};

}  // namespace mogbn::detail::conditioning
