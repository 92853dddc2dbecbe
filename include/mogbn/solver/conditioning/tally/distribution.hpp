#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/readout.hpp>
#include <mogbn/solver/answer.hpp>
#include <mogbn/solver/conditioning/integrand.hpp>
#include <mogbn/solver/conditioning/tally/smoothed_bins.hpp>
#include <mogbn/solver/conditioning/tally/weighted_bins.hpp>

namespace mogbn::detail::conditioning {

/// Values of a target, and their weights.
using Pilot = std::vector<std::pair<double, double>>;

/// How finely whole distributions are kept.
struct Resolution {
  double tolerance = 0;
  double tail = rare;    ///< As in `SolverOptions::tail`.
  std::size_t bins = 0;  ///< Of raw values.
  bool smooths = true;   ///< Whether to try a smoothed CDF.
  double spacing = 0;    ///< In sds, of the values that stand for a Gaussian component.
};

/// Equally spaced values that stand for a standard normal, with another shift in each lane.
class NormalNodes {
 public:
  explicit NormalNodes(const Resolution& resolution) {
    constexpr double share_of_tail = 1e-3;  // What is left out.
    constexpr double golden = 0.6180339887498949;
    const double reach = -normal_quantile(share_of_tail * std::min(resolution.tail, resolution.tolerance));
    nodes_.resize(static_cast<std::size_t>(2 * reach / resolution.spacing) + 2);
    const double middle = static_cast<double>(nodes_.size()) / 2;
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      for (std::size_t i = 0; i < 2 * lanes; ++i) {
        const double shift = std::fmod((static_cast<double>(i) + 0.5) * golden, 1);
        const double z = nodes_[k].z[i] = (static_cast<double>(k) + shift - middle) * resolution.spacing;
        nodes_[k].weight[i] = normal_density(z) * resolution.spacing;
      }
    }
  }

  /// Calls `visit(values, weights)` for each node. `turn`, below `lanes`, picks the shifts.
  template <class Visit>
  void expand(const Batch& mean, const Batch& sd, const Batch& weights, std::size_t turn, const Visit& visit) const {
    for (const Node& node : nodes_) {
      Batch x;
      Batch w;
      for (std::size_t k = 0; k < lanes; ++k) x[k] = mean[k] + sd[k] * node.z[turn + k];
      for (std::size_t k = 0; k < lanes; ++k) w[k] = weights[k] * node.weight[turn + k];
      visit(x, w);
    }
  }

 private:
  struct Node {
    std::array<double, 2 * lanes> z;
    std::array<double, 2 * lanes> weight;
  };
  std::vector<Node> nodes_;
};

/// The whole distribution of a continuous target, both as raw bins and smoothed. The one with less error is the answer.
class Distribution {
 public:
  Distribution(const Output& output, Pilot pilot, const Resolution& resolution, std::size_t sets, bool may_be_rough)
      : facts_(output.facts), resolution_(resolution), groups_(sets * WeightedBins::groups) {
    std::sort(pilot.begin(), pilot.end());
    const bool has_density = !facts_.has_points() || std::ranges::all_of(output.components, &PointComponent::sd);
    if (const EvenScale scale(facts_.range, pilot); resolution.smooths && has_density && scale.is_usable())
      smooth_.emplace(scale, sets);
    if (!smooth_ || may_be_rough) raw_.emplace(pilot, resolution.bins);
  }

  /// The values must be finite.
  void add(std::size_t replicate, const Batch& values, const Batch& weights) {
    if (raw_ && is_rough_) raw_->add(values, weights, &groups_[replicate * WeightedBins::groups]);
    if (smooth_) smooth_->add(replicate, smooth_->scale().open(values), weights);
  }

  void scale_by(double factor) {
    for (double& sum : groups_) sum *= factor;
    if (raw_) raw_->scale(factor);
    if (smooth_) smooth_->scale_by(factor);
  }

  /// Whether the last estimate calls for raw bins.
  [[nodiscard]] bool is_rough() const { return is_rough_; }

  /// For control variates. Null if there is none.
  SmoothedBins* smoothed() { return smooth_ ? &*smooth_ : nullptr; }

  /// Chooses between the two, and returns the error. `exact` is added to the smoothed bins with these factors.
  double estimate(double sd, const SmoothedBins* exact, std::span<const double> factors) {
    chosen_ = smooth_;
    if (chosen_ && exact != nullptr) chosen_->add(*exact, factors);
    const SmoothedBins::Estimate own = chosen_ ? chosen_->estimate(resolution_.tail) : SmoothedBins::Estimate();
    const double raw = raw_ ? raw_error(sd) : infinity;
    width_ = own.width;
    is_rough_ = own.is_rough() || raw < own.error;
    if (!(own.error < raw)) chosen_.reset();
    return std::min({raw, own.error + readout_share * resolution_.tolerance, 1.0});
  }

  /// As last estimated.
  void write(TargetAnswer<double>& target) const {
    if (chosen_) {
      SmoothCdf cdf = chosen_->cdf(width_, resolution_.tail);
      Readout::Result readout = Readout::run(cdf, {}, readout_share * resolution_.tolerance);
      target.mixture = Mixture<double>(std::move(readout.components));
      target.outline = std::make_shared<const Outline>(std::move(cdf), std::vector<Component<double>>(),
                                                       Outline::Placement{.support = facts_.range});
      target.error = std::max(target.error, readout.error);
    } else if (raw_) {
      const bool whole = !facts_.continuous && facts_.points != PointMasses::anywhere;
      target.mixture = Mixture<double>(raw_->components());
      target.outline = std::make_shared<const Outline>(raw_->outline({0, 1, whole, facts_.range}));
      if (raw_->underflown() > rare) target.error = std::max(target.error, raw_->underflown());
    } else {
      target.mixture = Mixture<double>({{1, target.mean, target.sd}});
    }
  }

 private:
  static constexpr double readout_share = 0.05;  // Of the tolerance, for writing a smoothed CDF as a mixture.

  [[nodiscard]] double raw_error(double sd) const {
    constexpr std::size_t groups = WeightedBins::groups;
    const double tail = resolution_.tail;
    std::vector<double> totals(groups_.size() / groups);
    std::vector<double> parts(totals.size());
    for (std::size_t k = 0; k < groups_.size(); ++k) totals[k / groups] += groups_[k];
    double error = raw_->resolution(sd, tail);
    for (std::size_t g = 1; g < groups; ++g) {
      for (std::size_t r = 0; r < parts.size(); ++r) parts[r] += groups_[r * groups + g - 1];
      const Figure below = ratio_of(parts, totals);
      const double beyond = std::max(std::min(below.value, 1 - below.value), tail);
      // Past the outermost group, the relative error grows as the root of the points that are left.
      const bool is_outermost = (g == 1 || g + 1 == groups) && beyond < rare;
      error = std::max(error, below.error / unit_of_probability(is_outermost ? std::sqrt(beyond * tail) : beyond));
    }
    return error;
  }

  Facts facts_;
  Resolution resolution_;
  std::vector<double> groups_;  // Of the raw bins, by replicate.
  std::optional<WeightedBins> raw_;
  std::optional<SmoothedBins> smooth_;
  std::optional<SmoothedBins> chosen_;
  std::size_t width_ = 0;
  bool is_rough_ = true;  // Only then do the raw bins, which cost the more, take values.
};

}  // namespace mogbn::detail::conditioning
