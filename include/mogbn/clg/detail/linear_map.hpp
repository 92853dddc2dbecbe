#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/scope.hpp>
#include <mogbn/numeric/lanes.hpp>

namespace mogbn::detail::clg {

/// A recorded linear map on one flat array. The array is made of slots, each a table over a scope, and each step adds
/// a table of gains times one slot to another. It is all that a query must redo for new observed values.
template <class Scalar>
class LinearMap {
 public:
  /// A place in the recording.
  struct Mark {
    std::size_t terms = 0;
    std::size_t blocks = 0;
  };

  /// A dry linear map only counts what it would hold.
  explicit LinearMap(bool dry) : dry_(dry) {}

  /// A new slot, which starts each run as `initial`, or as zeros. Slots follow each other in the array.
  int open(const Scope& scope, const Scalar* initial = nullptr) {
    slots_.push_back({image_.size(), scope});
    numbers_ += 2 * configurations(scope);
    if (!dry_ && initial != nullptr) image_.insert(image_.end(), initial, initial + table_size(scope));
    if (!dry_ && initial == nullptr) image_.resize(image_.size() + table_size(scope));
    return static_cast<int>(slots_.size()) - 1;
  }

  /// Records out += gains * in. The gains are a table over the scope of `out`, which covers that of `in`; null is 1.
  void add(int out, const Scalar* gains, int in) {
    const double size = configurations(scope(out));
    numbers_ += size < shortest_block ? 2 * size : size;
    if (dry_) return;
    const auto single = [&](std::size_t i, std::size_t j) {
      const Scalar gain = gains == nullptr ? 1 : gains[i];
      if (gain == 0) return;
      terms_.push_back({static_cast<std::uint32_t>(offset(out) + i), static_cast<std::uint32_t>(offset(in) + j), gain});
    };
    if (size == 1) return single(0, 0);
    Spread spread(scope(in), scope(out));
    if (size < shortest_block) return spread.for_each(single);
    std::vector<Scalar> table;
    if (gains != nullptr) table.assign(gains, gains + spread.size());
    blocks_.push_back({terms_.size(), offset(out), offset(in), std::move(spread), std::move(table)});
  }

  [[nodiscard]] const Scope& scope(int slot) const { return slots_[static_cast<std::size_t>(slot)].scope; }
  [[nodiscard]] std::size_t offset(int slot) const { return slots_[static_cast<std::size_t>(slot)].offset; }
  /// The array as a run starts.
  [[nodiscard]] const std::vector<Scalar>& image() const { return image_; }
  [[nodiscard]] Scalar* initial(int slot) { return image_.data() + offset(slot); }
  [[nodiscard]] Mark end() const { return {terms_.size(), blocks_.size()}; }
  /// How many numbers the linear map and one array take.
  [[nodiscard]] double numbers() const { return numbers_; }

  void run(Scalar* values, Mark first, Mark last) const {
    play(values, first, last, [](Scalar sum, Scalar gain, Scalar in) { return sum + gain * in; });
  }

  /// Turns the sizes of the array's first values into the size of the largest term behind each result.
  void run_magnitudes(Scalar* sizes, Mark last) const {
    play(sizes, {}, last, [](Scalar most, Scalar gain, Scalar in) { return std::max(most, std::abs(gain) * in); });
  }

 private:
  struct Slot {
    std::size_t offset;
    Scope scope;
  };
  struct Gain {
    std::uint32_t out;
    std::uint32_t in;
    Scalar gain;
  };
  struct Block {
    std::size_t terms_before;
    std::size_t out;
    std::size_t in;
    Spread spread;
    std::vector<Scalar> gains;
  };

  /// Smaller tables are recorded entry by entry, which needs no loop of their own.
  static constexpr double shortest_block = 12;

  template <class Combine>
  static void play_run(Scalar* __restrict out, const Scalar* __restrict gains, const Scalar* __restrict in,
                       std::size_t n, bool moves, Combine combine) {
    const Scalar fixed = *in;
    if (gains == nullptr && moves) {
      in_lanes(n, [=](std::size_t i) { out[i] = combine(out[i], 1, in[i]); });
    } else if (gains == nullptr) {
      in_lanes(n, [=](std::size_t i) { out[i] = combine(out[i], 1, fixed); });
    } else if (moves) {
      in_lanes(n, [=](std::size_t i) { out[i] = combine(out[i], gains[i], in[i]); });
    } else {
      in_lanes(n, [=](std::size_t i) { out[i] = combine(out[i], gains[i], fixed); });
    }
  }

  template <class Combine>
  void play(Scalar* values, Mark at, Mark last, Combine combine) const {
    for (;; ++at.blocks) {
      const std::size_t stop = at.blocks < last.blocks ? blocks_[at.blocks].terms_before : last.terms;
      for (; at.terms < stop; ++at.terms) {
        const Gain& term = terms_[at.terms];
        values[term.out] = combine(values[term.out], term.gain, values[term.in]);
      }
      if (at.blocks == last.blocks) return;
      const Block& block = blocks_[at.blocks];
      block.spread.for_each_run([&](std::size_t i, std::size_t j, std::size_t n, bool moves) {
        const Scalar* gains = block.gains.empty() ? nullptr : block.gains.data() + i;
        play_run(values + block.out + i, gains, values + block.in + j, n, moves, combine);
      });
    }
  }

  bool dry_;
  double numbers_ = 0;
  std::vector<Slot> slots_;
  std::vector<Scalar> image_;
  std::vector<Gain> terms_;
  std::vector<Block> blocks_;
};

}  // namespace mogbn::detail::clg
