#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/point_shares.hpp>
#include <mogbn/numeric/random.hpp>

// The mixtures from which descents start.
namespace mogbn::detail::mix {

/// Seeded mixtures with one component for each slice of the distribution. The first has its cuts at even steps of the
/// normal score. The others move each cut by up to 0.4 of a step, and give the tails more or fewer of the slices.
class SlicedStarts {
 public:
  SlicedStarts(const FitTarget& target, std::size_t count, std::uint64_t seed)
      : target_(&target), count_(count), generator_(seed) {}

  Components<double> next() {
    const auto quantile = [this](double p) { return target_->standard(target_->table.quantile(p)); };
    const bool first = std::exchange(first_, false);
    const double reach = first ? 2.5 : 1 + 2.5 * unit_uniform(generator_);
    Components<double> parts;
    double below = 0;
    for (std::size_t k = 1; k <= count_; ++k) {
      const double jitter = first ? 0 : 0.8 * (unit_uniform(generator_) - 0.5);
      const double score = reach * (2 * (static_cast<double>(k) + jitter) / static_cast<double>(count_) - 1);
      const double weight = (k == count_ ? 1 : normal_cdf(score)) - below;
      const double spread = quantile(below + 0.9 * weight) - quantile(below + 0.1 * weight);
      parts.push_back({weight, quantile(below + weight / 2), std::max(0.7 * spread, 1e-100)});
      below += weight;
    }
    return parts;
  }

 private:
  const FitTarget* target_;
  std::size_t count_;
  std::mt19937_64 generator_;
  bool first_ = true;
};

/// How a component becomes two: a left and a right one, as a skew or an edge needs, or a narrow and a wide one, as a
/// cusp or heavy tails need.
enum class Split : std::uint8_t { sideways, nested };

/// Deals out the points of component k smoothly by their scores z, and gives the two Gaussians of the two lots.
/// Beside a pole the lots differ in scale by orders of magnitude, so repeated splits step towards it geometrically.
inline std::array<Component<>, 2> halves(const PointShares& shares, std::size_t k, Component<> whole, Split split) {
  std::array<std::array<double, 3>, 2> sums{};
  shares.visit(k, [&](double z, double mass, double /*excess*/) {
    const double second = split == Split::sideways ? (1 + z / std::sqrt(1 + z * z)) / 2 : z * z / (1 + z * z);
    for (std::size_t h = 0; h < 2; ++h) {
      const double part = mass * (h == 1 ? second : 1 - second);
      sums[h] = {sums[h][0] + part, sums[h][1] + part * z, sums[h][2] + part * z * z};
    }
  });
  return {matched(whole, sums[0]), matched(whole, sums[1])};
}

/// Brings a mixture up to `count` components, at most twice as many, by splitting those that fit worst. The misfit of
/// one is the sum of f r (g / density - 1 - log(g / density)), whose terms are never negative.
inline Components<double> split_worst(PointShares& shares, Components<double> parts, std::size_t count, Split split) {
  constexpr double most_excess = 3;  // One point in a gap of the density must not outweigh all others.
  shares(parts);
  std::vector<std::pair<double, std::size_t>> ranking;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    double misfit = 0;
    shares.visit(k, [&](double /*z*/, double mass, double excess) {
      excess = std::min(excess, most_excess);
      misfit += mass * (std::expm1(excess) - excess);
    });
    ranking.emplace_back(-misfit, k);
  }
  std::sort(ranking.begin(), ranking.end());
  ranking.resize(count - parts.size());
  for (const auto& [rank, k] : ranking) {
    const auto [first, second] = halves(shares, k, parts[k], split);
    parts[k] = first;
    parts.push_back(second);
  }
  return parts;
}

}  // namespace mogbn::detail::mix
