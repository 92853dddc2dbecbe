#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/mixture/detail/fit_search.hpp>
#include <mogbn/mixture/detail/point_search.hpp>
#include <mogbn/mixture/fit_options.hpp>
#include <mogbn/mixture/fit_result.hpp>
#include <mogbn/numeric/density_table.hpp>
#include <mogbn/numeric/normal_tail.hpp>

namespace mogbn::detail::mix {

inline std::size_t most_components(const FitOptions& options) {
  return options.components.value_or(options.error_target ? 32 : 8);
}

inline void check_fit(Interval<> support, const FitOptions& options) {
  const auto require = [](bool holds, const auto&... message) {
    if (!holds) throw ModelError(concat("cannot fit a mixture: ", message...));
  };
  const std::size_t count = most_components(options);
  const auto [low, high] = options.range.value_or(Interval<>{0, 1});
  require(support.low < support.high, "the support is from ", support.low, " to ", support.high, "; it must rise");
  require(low < high && std::isfinite(high - low), "the range is from ", low, " to ", high,
          "; it must be finite and rise");
  require(count >= 1 && count <= 64, "there are ", count, " components; there must be from 1 to 64");
  require(options.bins >= 3 * count && options.bins <= 100'000, "there are ", options.bins, " bins; ", count,
          " components need from ", 3 * count, " to 100000");
  require(options.starts >= 1, "there are 0 starts; there must be at least 1");
  require(options.error_target.value_or(1) > 0, "the error target is ", options.error_target.value_or(1),
          "; it must be positive");
}

inline std::vector<double> range_edges(const FitOptions& options) {
  return options.range ? even_points(options.range->low, options.range->high, options.bins) : std::vector<double>();
}

/// One density, fitted at most once with each number of components. A fit depends on no earlier call.
class Fitter {
 public:
  /// Takes all options but `components` and `error_target`.
  Fitter(DensityTable table, const FitOptions& options)
      : options_(options), target_(std::move(table)), search_(target_, options) {
    if (options.symmetric) centre_on_symmetry();
    if (!options.range) probes_ = quantile_edges(target_.table, options.bins);
    for (const double x : range_edges(options)) probes_.push_back({x, target_.table.cdf(x)});
    bin(probes_);
    constexpr int quantiles = 1000;
    for (int i = 0; i < quantiles; ++i) {
      const double below = (i + 0.5) / quantiles;
      probes_.push_back({target_.table.quantile(below), below});
    }
  }
  Fitter(const Fitter&) = delete;  // The search points to the target.
  Fitter& operator=(const Fitter&) = delete;

  /// The fit with `most` components; or with a target, the first that meets it, and failing that the best.
  Fit<> fit(std::size_t most, std::optional<double> error_target) {
    if (!error_target) return with_count(most);
    std::optional<Fit<>> best;
    for (std::size_t count = 1;; count = std::min(most, next_count(count))) {
      if (count < most && is_hopeless(count, *error_target)) continue;
      if (const Fit<>& next = with_count(count); !best || next.cdf_error < best->cdf_error) best = next;
      best->target_met = best->cdf_error <= *error_target;
      if (best->target_met || count == most) return *best;
    }
  }

 private:
  /// A range asks for the distance between its bins, and only SLSQP takes bounds.
  [[nodiscard]] bool uses_points() const {
    return options_.distance == Distance::kl && !options_.range && !options_.within_support;
  }

  bool is_hopeless(std::size_t count, double error_target) {
    constexpr double most_gain = 2;  // The full search seldom halves the error of the grown start.
    if (!uses_points() || options_.symmetric) return false;
    if (!rough_errors_.contains(count)) rough_errors_[count] = cdf_error(placed(search_.grown(count).parts));
    return rough_errors_[count] > most_gain * error_target;
  }

  const Fit<>& with_count(std::size_t count) {
    if (const auto found = fits_.find(count); found != fits_.end()) return found->second;
    Components<double> parts = uses_points() ? search_.best(count) : binned_search(bins_, target_, count, options_);
    std::sort(parts.begin(), parts.end(), [](const auto& a, const auto& b) { return a.mean < b.mean; });
    const Mixture<> mixture = placed(parts);
    const Fit<> fit{.mixture = mixture,
                    .sse = BinnedDistance(bins_, Distance::sse)(parts),
                    .kl = std::max(0.0, BinnedDistance(bins_, Distance::kl)(parts)),
                    .cdf_error = cdf_error(mixture),
                    .mean_error = mixture.mean() - target_.mean,
                    .variance_error = mixture.variance() - target_.variance,
                    .target_met = true};
    return fits_.emplace(count, fit).first->second;
  }

  [[nodiscard]] Mixture<> placed(const Components<double>& parts) const {
    return Mixture<>(parts).shifted_and_scaled(target_.centre, target_.unit);
  }

  [[nodiscard]] double cdf_error(const Mixture<>& mixture) const {
    const NormalTail& tail = NormalTail::get();
    double worst = 0;
    for (const auto& [x, below] : probes_) {
      double sum = 0;
      for (const auto& [weight, mean, sd] : mixture.components()) sum += weight * tail.above((mean - x) / sd);
      worst = std::max(worst, std::abs(sum - below));
    }
    return worst;
  }

  /// The middle of the quartiles is the centre even where the density is 0 around the median.
  void centre_on_symmetry() {
    const DensityTable& table = target_.table;
    target_.centre = table.quantile(0.25) + target_.unit / 2;
    for (const double p : {0.001, 0.01, 0.1, 0.2, 0.3, 0.4}) {
      const double above = 1 - table.cdf(2 * target_.centre - table.quantile(p));
      if (std::abs(above - p) < 1e-5) continue;
      throw ModelError(concat("cannot fit a symmetric mixture: the density has a left tail of ", p,
                              " where its right tail is ", above, "; it must be symmetric"));
    }
  }

  void bin(const std::vector<Edge>& edges) {
    double below = 0;
    for (const Edge& edge : edges) {
      const double up_to = std::clamp(edge.below, below, 1.0);
      bins_.edges.push_back(target_.standard(edge.x));
      bins_.masses.push_back(up_to - below);
      below = up_to;
    }
    bins_.masses.push_back(1 - below);
    if (const double inside = below - bins_.masses.front(); inside < 0.5) {
      throw ModelError(concat("cannot fit a mixture: the range from ", edges.front().x, " to ", edges.back().x,
                              " holds ", inside, " of the density's mass; it must hold at least half"));
    }
  }

  FitOptions options_;
  FitTarget target_;
  PointSearch search_;
  Bins bins_;
  std::vector<Edge> probes_;                    // where the distribution function is checked
  std::map<std::size_t, double> rough_errors_;  // of the grown starts, by count
  std::map<std::size_t, Fit<>> fits_;           // by count
};

}  // namespace mogbn::detail::mix
