#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/numeric/lagrange.hpp>
#include <mogbn/series/detail/walk.hpp>

namespace mogbn::detail::rows {

/// Evenly spaced values of one node, on a scale that keeps to its support. Cell 0 starts at its low end, if it has one.
struct Axis {
  enum class Scale : std::uint8_t { whole, linear, log, log_odds };
  Scale scale = Scale::linear;
  Range range{};
  bool has_points = false;
  double spacing = 1;

  /// Before it is divided by the spacing.
  [[nodiscard]] double scaled(double x) const {
    constexpr double nearest = 1e-300;  // To an end, which rounding may reach.
    if (scale == Scale::whole) return x;
    if (scale == Scale::linear) return x - origin();
    const double above = std::log(std::max(x - range.low, nearest));
    return scale == Scale::log ? above : above - std::log(std::max(range.high - x, nearest));
  }
  [[nodiscard]] double place(double x) const { return scaled(x) / spacing; }
  [[nodiscard]] double value(double place) const {
    const double u = place * spacing;
    if (scale == Scale::whole) return u;
    if (scale == Scale::linear) return std::clamp(origin() + u, range.low, range.high);
    return range.low + (scale == Scale::log ? std::exp(u) : (range.high - range.low) / (1 + std::exp(-u)));
  }

  /// With a spacing of at most this. Both ends of a linear axis are then among its values.
  [[nodiscard]] Axis spaced(double most) const {
    const double width = range.high - range.low;
    if (scale == Scale::whole) return *this;
    return {scale, range, has_points,
            scale == Scale::linear && std::isfinite(width) ? width / std::max<double>(std::ceil(width / most), stencil)
                                                           : most};
  }

  /// The first of the values among which a point at this place is shared.
  [[nodiscard]] double first_of_stencil(double at) const {
    if (scale == Scale::whole) return std::round(at);
    const double first = std::floor(at) - stencil_before;
    if (scale != Scale::linear) return first;
    return std::clamp(first, std::round(place(range.low)), std::round(place(range.high)) - (stencil - 1));
  }

 private:
  [[nodiscard]] double origin() const {
    return std::isfinite(range.low) ? range.low : std::isfinite(range.high) ? range.high : 0;
  }
};

/// The points of a grid that have been met so far, by number. A point has a configuration of states and a place on each
/// axis. Neighbours along the first axis are numbered in blocks, so that sums over them are vector loops.
class GridPoints {
 public:
  using Id = std::uint32_t;
  static constexpr Id block = 8;

  struct Key {
    std::size_t states = 0;
    std::array<std::int64_t, most_axes> places{};
    unsigned spread = 0;  ///< A bit for each axis along which weights are shared.

    bool operator==(const Key&) const = default;
  };
  struct Hash {
    std::size_t operator()(const Key& key) const {
      std::uint64_t hash = key.states * 8 + key.spread;
      for (const std::int64_t place : key.places) hash = hash * 0x9e3779b97f4a7c15U + static_cast<std::uint64_t>(place);
      return hash;
    }
  };

  /// A point's place within its block.
  static Id inner(const Key& key) { return static_cast<Id>(key.places[0]) % block; }

  [[nodiscard]] std::size_t size() const { return block * keys_.size(); }
  [[nodiscard]] std::size_t bytes() const { return bytes_per_point * size() + sizeof(Id) * stencils_.size(); }
  Key operator[](Id id) const {
    Key key = keys_[id / block];
    key.places[0] += id % block;
    return key;
  }

  /// One past the last, for a point that has not been met.
  [[nodiscard]] Id find(Key key) const {
    const Id own = inner(key);
    key.places[0] -= own;
    const auto found = ids_.find(key);
    return found == ids_.end() ? static_cast<Id>(size()) : found->second + own;
  }

  Id id(Key key) {
    const Id own = inner(key);
    key.places[0] -= own;
    if (last_ >= size() || keys_[last_ / block] != key) {
      const auto [found, is_new] = ids_.try_emplace(key, static_cast<Id>(size()));
      if (is_new) keys_.push_back(key);
      last_ = found->second;
      firsts_.resize(size());
    }
    return last_ + own;
  }

  /// Calls `add(id, share)` for the points around a place. The shares are the weights of polynomial interpolation, so
  /// the points have the place's moments up to the fifth, and any smooth function has the same mean over them. Some are
  /// negative.
  template <class Add>
  void share(const Key& corner, const Place& place, const Add& add) {
    const Id first = id(corner);
    if (corner.spread == 0) return add(first, 1.0);
    shares_.assign(1, 1);
    for (std::size_t k = 0; k < most_axes; ++k) {
      if ((corner.spread >> k & 1U) == 0) continue;
      const Stencil weights = even_lagrange_weights(place[k] - static_cast<double>(corner.places[k]));
      const std::size_t size = shares_.size();
      shares_.resize(size * stencil);
      for (std::size_t s = stencil; s-- > 0;) {
        for (std::size_t i = 0; i < size; ++i) shares_[s * size + i] = shares_[i] * weights[s];
      }
    }
    if (firsts_[first] == 0) add_stencil(first, corner);
    const Id* const ids = &stencils_[firsts_[first]];
    for (std::size_t i = 0; i < shares_.size(); ++i) add(ids[i], shares_[i]);
  }

 private:
  static constexpr std::size_t bytes_per_point = 40;

  void add_stencil(Id first, const Key& corner) {
    firsts_[first] = stencils_.size();
    for (std::size_t i = 0; i < shares_.size(); ++i) {
      Key key = corner;
      for (std::size_t k = 0, rest = i; k < most_axes; ++k) {
        if ((corner.spread >> k & 1U) != 0)
          key.places[k] += static_cast<std::int64_t>(std::exchange(rest, rest / stencil) % stencil);
      }
      stencils_.push_back(id(key));
    }
  }

  std::unordered_map<Key, Id, Hash> ids_;
  std::vector<Key> keys_;
  std::vector<std::size_t> firsts_;  // By corner: where its stencil is listed, or 0.
  std::vector<Id> stencils_{0};
  std::vector<double> shares_;
  Id last_ = 0;  // The block that was last asked for.
};

/// Weights on some of a grid's points.
struct Masses {
  std::vector<GridPoints::Id> ids{};
  std::vector<double> weights{};
};

/// Weights on whole blocks of points.
struct BlockMasses {
  std::vector<GridPoints::Id> firsts{};
  std::shared_ptr<const std::vector<double>> weights{};
};

/// Adds up weights by point, in time that does not grow with the grid.
class MassSums {
 public:
  using Id = GridPoints::Id;
  static constexpr Id block = GridPoints::block;

  void add(Id id, double weight) { touch(id - id % block)[id % block] += weight; }
  void add(const BlockMasses& masses, double factor) {
    const double* weights = masses.weights->data();
    for (const Id first : masses.firsts) {
      double* const sums = touch(first);
      std::array<double, block> own{};
      for (Id k = 0; k < block; ++k) own[k] = sums[k] + factor * weights[k];
      std::ranges::copy(own, sums);
      weights += block;
    }
  }

  /// The sum of the products with these weights.
  [[nodiscard]] double dot(const BlockMasses& masses) const {
    std::array<double, block> total{};
    const double* weights = masses.weights->data();
    for (const Id first : masses.firsts) {
      for (Id k = 0; first < sums_.size() && k < block; ++k) total[k] += sums_[first + k] * weights[k];
      weights += block;
    }
    return std::accumulate(total.begin(), total.end(), 0.0);
  }

  /// Those that are not 0.
  void copy_to(Masses& masses) const {
    masses.ids.clear();
    masses.weights.clear();
    for (const Id first : touched_) {
      for (Id id = first; id < first + block; ++id) {
        if (sums_[id] == 0) continue;
        masses.ids.push_back(id);
        masses.weights.push_back(sums_[id]);
      }
    }
  }
  [[nodiscard]] BlockMasses blocks() const {
    std::vector<double> weights;
    weights.reserve(block * touched_.size());
    for (const Id first : touched_) weights.insert(weights.end(), &sums_[first], &sums_[first] + block);
    return {touched_, std::make_shared<const std::vector<double>>(std::move(weights))};
  }

  void clear() {
    for (const Id first : touched_) {
      std::fill_n(&sums_[first], block, 0);
      is_touched_[first / block] = 0;
    }
    touched_.clear();
  }
  [[nodiscard]] double operator[](Id id) const { return id < sums_.size() ? sums_[id] : 0; }

 private:
  double* touch(Id first) {
    if (first >= sums_.size() || is_touched_[first / block] == 0) begin_block(first);
    return &sums_[first];
  }
  [[gnu::noinline]] void begin_block(Id first) {
    if (first >= sums_.size()) sums_.resize(2 * std::size_t{first} + block);
    is_touched_.resize(sums_.size() / block);
    is_touched_[first / block] = 1;
    touched_.push_back(first);
  }

  std::vector<double> sums_;
  std::vector<char> is_touched_;  // By block.
  std::vector<Id> touched_;
};

}  // namespace mogbn::detail::rows
