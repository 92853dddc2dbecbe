#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <queue>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/mixture/detail/fit_search.hpp>
#include <mogbn/mixture/fit_options.hpp>
#include <mogbn/mixture/fit_result.hpp>
#include <mogbn/numeric/density_table.hpp>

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

/// One density, binned once and fitted with any number of components. The search runs in units of the
/// interquartile range about the median, so the user's units change nothing.
class Fitter {
 public:
  Fitter(DensityTable table, const FitOptions& options)
      : options_(options),
        table_(std::move(table)),
        centre_(table_.quantile(0.5)),
        unit_(table_.quantile(0.75) - table_.quantile(0.25)) {
    if (options.symmetric) centre_on_symmetry();
    std::vector<double> edges = options.range ? range_edges(options) : quantile_edges();
    bin(edges);
    constexpr int probes = 1000;
    for (int i = 0; i < probes; ++i) edges.push_back(table_.quantile((i + 0.5) / probes));
    for (const double x : edges) probes_.emplace_back(x, table_.cdf(x));
  }

  [[nodiscard]] Fit<> fit(std::size_t count) const {
    const auto [low, high] = options_.within_support ? table_.support() : Range{};
    const FitShape shape{count, options_.symmetric, {standard(low), standard(high)}};
    const auto quantile = [this](double p) { return standard(table_.quantile(p)); };
    const Components<double> parts = search(bins_, quantile, shape, options_).parts;
    const Mixture<> mixture = Mixture<>(parts).shifted_and_scaled(centre_, unit_);
    double cdf_error = 0;
    for (const auto& [x, p] : probes_) cdf_error = std::max(cdf_error, std::abs(mixture.cdf(x) - p));
    const double mean = centre_ + table_.expectation([this](double x) { return x - centre_; });
    const double variance = table_.expectation([mean](double x) { return (x - mean) * (x - mean); });
    return {.mixture = mixture,
            .sse = BinnedDistance(bins_, Distance::sse)(parts),
            .kl = std::max(0.0, BinnedDistance(bins_, Distance::kl)(parts)),
            .cdf_error = cdf_error,
            .mean_error = mixture.mean() - mean,
            .variance_error = mixture.variance() - variance,
            .target_met = cdf_error <= options_.error_target.value_or(1)};
  }

 private:
  [[nodiscard]] double standard(double x) const { return (x - centre_) / unit_; }

  /// Two thirds of the bins are at even steps of the normal score. The rest come from halving the bin with the most
  /// mass times width, so that no bin hides a gap between two modes.
  [[nodiscard]] std::vector<double> quantile_edges() const {
    constexpr double reach = 5;  // each tail bin holds 3e-7
    std::vector<double> edges;
    for (const double z : even_points(-reach, reach, options_.bins - options_.bins / 3)) {
      edges.push_back(table_.quantile(normal_cdf(z)));
    }
    std::priority_queue<std::tuple<double, double, double>> bins;
    const auto add = [&](double low, double high) {
      bins.emplace((table_.cdf(high) - table_.cdf(low)) * (high - low), low, high);
    };
    for (std::size_t i = 1; i < edges.size(); ++i) add(edges[i - 1], edges[i]);
    while (edges.size() <= options_.bins) {
      const auto [size, low, high] = bins.top();
      bins.pop();
      edges.push_back(low / 2 + high / 2);
      add(low, edges.back());
      add(edges.back(), high);
    }
    std::sort(edges.begin(), edges.end());
    return edges;
  }

  /// The middle of the quartiles is the centre even where the density is 0 around the median.
  void centre_on_symmetry() {
    centre_ = table_.quantile(0.25) + unit_ / 2;
    for (const double p : {0.001, 0.01, 0.1, 0.2, 0.3, 0.4}) {
      const double above = 1 - table_.cdf(2 * centre_ - table_.quantile(p));
      if (std::abs(above - p) < 1e-5) continue;
      throw ModelError(concat("cannot fit a symmetric mixture: the density has a left tail of ", p,
                              " where its right tail is ", above, "; it must be symmetric"));
    }
  }

  void bin(const std::vector<double>& edges) {
    double below = 0;
    for (const double x : edges) {
      const double up_to = std::clamp(table_.cdf(x), below, 1.0);
      bins_.edges.push_back(standard(x));
      bins_.masses.push_back(up_to - below);
      below = up_to;
    }
    bins_.masses.push_back(1 - below);
    if (const double inside = below - bins_.masses.front(); inside < 0.5) {
      throw ModelError(concat("cannot fit a mixture: the range from ", edges.front(), " to ", edges.back(), " holds ",
                              inside, " of the density's mass; it must hold at least half"));
    }
  }

  FitOptions options_;
  DensityTable table_;
  double centre_;
  double unit_;
  Bins bins_;
  std::vector<std::pair<double, double>> probes_;  // x and the true cdf
};

/// For an error target, the count grows by one at first and then by about a quarter.
inline Fit<> fit_table(DensityTable table, const FitOptions& options) {
  const Fitter fitter(std::move(table), options);
  const std::size_t most = most_components(options);
  std::size_t count = options.error_target ? 1 : most;
  Fit<> best = fitter.fit(count);
  while (!best.target_met && count < most) {
    count = std::min(most, count + 1 + count / 5);
    if (Fit<> next = fitter.fit(count); next.cdf_error < best.cdf_error) best = std::move(next);
  }
  return best;
}

}  // namespace mogbn::detail::mix
