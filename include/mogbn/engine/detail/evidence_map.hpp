#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/linear_map.hpp>
#include <mogbn/engine/detail/gaussian_passes.hpp>
#include <mogbn/engine/detail/strong_plan.hpp>
#include <mogbn/numeric/lanes.hpp>
#include <mogbn/numeric/log_space.hpp>

namespace mogbn::detail::clg {

/// The way from observed values to all means and to each site's log weights, for given states of the switches:
/// a linear map, a square of each residual, and sums.
template <class Scalar>
class EvidenceMap {
 public:
  EvidenceMap(const StrongPlan<Scalar>& plan, std::span<const int> states)
      : passes_(plan.ready ? *plan.ready : GaussianPasses<Scalar>(plan.problem, plan.order, states, false)) {
    LinearMap<Scalar>& map = passes_.algebra.map;
    const std::vector<Regression<Scalar>> residuals = std::move(passes_.collected.residuals);
    first_residual_ = map.image().size();
    std::vector<int> slots;
    for (const Regression<Scalar>& row : residuals) {
      map.add(slots.emplace_back(map.open(row.scope, row.intercept())), nullptr, row.slot);
      for (std::size_t i = 0; i < row.size; ++i) {
        if (row.variance()[i] < 0)
          atoms_.emplace_back(first_residual_ + scales_.size(), matching_share<Scalar>(row.given));
        scales_.push_back(row.variance()[i] < 0 ? 0 : std::sqrt(Scalar(0.5)) / std::sqrt(row.variance()[i]));
      }
    }
    squares_ = map.end();
    for (const auto& site : plan.layout.sites) open_site(plan, site);
    for (std::size_t k = 0; k < residuals.size(); ++k) {
      // Where scopes grow along a chain, each sum goes into the next, so that only the last is as large as the site.
      const int site = plan.layout.views[plan.residual_views[k]].site;
      const bool onwards = k + 1 < residuals.size() && plan.layout.views[plan.residual_views[k + 1]].site == site &&
                           residuals[k + 1].size > 1 && covers(residuals[k + 1].scope, residuals[k].scope);
      map.add(onwards ? slots[k + 1] : site_slots_[site], nullptr, slots[k]);
      add_constants(residuals[k], site);
    }
  }

  /// Fills `values`. `sizes` is scratch.
  void run(std::span<const Scalar> inputs, std::vector<Scalar>& values, std::vector<Scalar>& sizes) const {
    const LinearMap<Scalar>& map = passes_.algebra.map;
    values = map.image();
    std::copy(inputs.begin(), inputs.end(), values.begin());
    if (!atoms_.empty()) {
      sizes.resize(values.size());
      std::transform(values.begin(), values.end(), sizes.begin(), [](Scalar x) { return std::abs(x); });
      map.run_magnitudes(sizes.data(), squares_);
    }
    map.run(values.data(), {}, squares_);
    for (const auto& [i, share] : atoms_) {
      sizes[i] = std::abs(values[i]) <= share * sizes[i] ? 0 : log_zero<Scalar>;
    }
    square(values.data() + first_residual_, scales_.data(), scales_.size());
    for (const auto& [i, share] : atoms_) values[i] = sizes[i];
    map.run(values.data(), squares_, map.end());
  }

  [[nodiscard]] const GaussianPasses<Scalar>& passes() const { return passes_; }
  [[nodiscard]] std::size_t offset(int slot) const { return passes_.algebra.map.offset(slot); }
  /// Where a site's log weights are in the values.
  [[nodiscard]] std::size_t site_offset(int site) const { return offset(site_slots_[site]); }
  /// For each entry of a site, how many exact observations are point masses there. Null if none is anywhere.
  [[nodiscard]] const int* orders(int site) const { return orders_[site].empty() ? nullptr : orders_[site].data(); }

  /// Whether a residual's square was too large for the scalar type.
  [[nodiscard]] bool overflowed(const std::vector<Scalar>& values) const {
    const Scalar* const first = values.data() + first_residual_;
    return atoms_.empty() && std::any_of(first, first + scales_.size(), [](Scalar x) { return !std::isfinite(x); });
  }

 private:
  static void square(Scalar* __restrict residuals, const Scalar* __restrict scales, std::size_t n) {
    in_lanes(n, [=](std::size_t i) {
      const Scalar z = residuals[i] * scales[i];
      residuals[i] = -z * z;
    });
  }

  void open_site(const StrongPlan<Scalar>& plan, const DiscreteLayout::Site& site) {
    const Scope& scope = plan.layout.views[site.view].scope;
    site_slots_.push_back(passes_.algebra.map.open(scope));
    orders_.emplace_back();
    Scalar* const base = passes_.algebra.map.initial(site_slots_.back());
    for (const int node : site.priors) {
      logs_ = plan.problem.network.node(node).table;
      for (Scalar& entry : logs_) entry = std::log(entry);
      Spread(plan.problem.family(node), scope).for_each([&](std::size_t i, std::size_t j) { base[i] += logs_[j]; });
    }
  }

  /// A density's constant is (2 pi v)^(-1/2). For v = w * epsilon, the factor (2 pi epsilon)^(-1/2) is one more order.
  void add_constants(const Regression<Scalar>& row, int site) {
    const Scalar* const variance = row.variance();
    logs_.resize(row.size);
    for (std::size_t i = 0; i < row.size; ++i) {
      logs_[i] = -std::log(variance[i] < 0 ? -variance[i] : 2 * std::numbers::pi_v<Scalar> * variance[i]) / 2;
    }
    Scalar* const base = passes_.algebra.map.initial(site_slots_[site]);
    const Spread spread(row.scope, passes_.algebra.map.scope(site_slots_[site]));
    spread.for_each([&](std::size_t i, std::size_t j) { base[i] += logs_[j]; });
    if (std::none_of(variance, variance + row.size, [](Scalar v) { return v < 0; })) return;
    std::vector<int>& orders = orders_[site];
    orders.resize(spread.size());
    spread.for_each([&](std::size_t i, std::size_t j) { orders[i] += variance[j] < 0 ? 1 : 0; });
  }

  GaussianPasses<Scalar> passes_;
  std::size_t first_residual_ = 0;
  std::vector<Scalar> scales_;                         // 1 / sqrt(2 variance) of each residual.
  std::vector<std::pair<std::size_t, Scalar>> atoms_;  // The residuals that must be 0, and their rounding.
  typename LinearMap<Scalar>::Mark squares_;
  Numbered<int> site_slots_;
  Numbered<std::vector<int>> orders_;
  std::vector<Scalar> logs_;  // Scratch.
};

}  // namespace mogbn::detail::clg
