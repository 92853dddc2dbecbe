#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/mixture/detail/component_sums.hpp>
#include <mogbn/mixture/detail/fit_points.hpp>
#include <mogbn/numeric/lane_math.hpp>

namespace mogbn::detail::mix {

/// The expectation step of EM: each component's share r of the mixture's density g at weighted points (x, f), and the
/// sums over the points that a search needs. Below, z = (x - mean) / sd.
class PointShares {
 public:
  explicit PointShares(const FitPoints& points)
      : points_(&points), size_(rounded_up(points.size(), lanes)), places_(points.places()), masses_(points.masses()) {
    places_.resize(size_, places_.back());
    masses_.resize(size_, 0);
  }

  /// Takes a mixture. Cost: components times points, and an exponential for each share that is not negligible.
  void share_out(const Components<double>& parts) {
    find_windows(parts);
    shares_.resize(logs_.size());
    exp_lanes(logs_.data(), shares_);
    totals_.assign(size_, 0);
    for (const Window w : windows_) {
      for (std::size_t i = w.first; i < w.last; i += lanes) {
        const Lanes share = get(logs_, w.at(i)) > negligible ? get(shares_, w.at(i)) : Lanes{};
        put(shares_, w.at(i), share);
        put(totals_, i, get(totals_, i) + share);
      }
    }
    for (const Window w : windows_) {
      for (std::size_t i = w.first; i < w.last; i += lanes)
        put(shares_, w.at(i), get(shares_, w.at(i)) / get(totals_, i));
    }
  }

  /// Takes a mixture, and gives its KL divergence: the sum of f log(density / g).
  double operator()(const Components<double>& parts) {
    share_out(parts);
    excesses_.resize(totals_.size());
    log_lanes(totals_.data(), excesses_);
    double sum = 0;
    for (std::size_t i = 0; i < points_->size(); ++i) {
      excesses_[i] += tops_[i] + log_normal_density(0) - points_->log_densities()[i];
      sum -= masses_[i] * excesses_[i];
    }
    return sum;
  }

  /// The sums of f r, f r z and f r z^2 for component k.
  [[nodiscard]] std::array<double, 3> moments(std::size_t k) const {
    const Window& w = windows_[k];
    Lanes m0{}, m1{}, m2{};
    for (std::size_t i = w.first; i < w.last; i += lanes) {
      const Lanes z = get(scores_, k * size_ + i);
      const Lanes mass = get(masses_, i) * get(shares_, w.at(i));
      m0 += mass, m1 += mass * z, m2 += mass * z * z;
    }
    return {total(m0), total(m1), total(m2)};
  }

  /// The sums of f r r' s s'^T for components k and l, row by row, where s = (1, z, z^2 - 1). If k = l, r' is r - 1:
  /// a distant point that one component has to itself then adds exactly 0, and not the rounding of its huge z^4.
  [[nodiscard]] std::array<double, 9> products(std::size_t k, std::size_t l) const {
    const Window& v = windows_[k];
    const Window& w = windows_[l];
    const double same = k == l ? 1 : 0;
    Lanes s00{}, s01{}, s02{}, s10{}, s11{}, s12{}, s20{}, s21{}, s22{};
    for (std::size_t i = std::max(v.first, w.first); i < std::min(v.last, w.last); i += lanes) {
      const Lanes y = get(scores_, k * size_ + i);
      const Lanes z = get(scores_, l * size_ + i);
      const Lanes a = get(masses_, i) * get(shares_, v.at(i)) * (get(shares_, w.at(i)) - same);
      const Lanes b = a * y;
      const Lanes c = b * y - a;
      const Lanes bend = z * z - 1;
      s00 += a, s01 += a * z, s02 += a * bend;
      s10 += b, s11 += b * z, s12 += b * bend;
      s20 += c, s21 += c * z, s22 += c * bend;
    }
    return {total(s00), total(s01), total(s02), total(s10), total(s11), total(s12), total(s20), total(s21), total(s22)};
  }

  /// Calls `visit(z, f r, log(g / density))` for the points at which component k has a share, after `operator()`.
  template <class Visit>
  void visit(std::size_t k, const Visit& visit) const {
    const Window& w = windows_[k];
    for (std::size_t i = w.first; i < std::min(w.last, points_->size()); ++i) {
      visit(scores_[k * size_ + i], masses_[i] * shares_[w.at(i)], excesses_[i]);
    }
  }

 private:
  using Lanes = Pack<double>;
  static constexpr std::size_t lanes = pack_size<double>;
  static constexpr double negligible = -25;   // A share below exp(-25) = 1e-11 counts as 0.
  static constexpr double most_score = 1e60;  // Keeps z^4 finite.

  /// The points at which a component has a share, and where its shares are stored.
  struct Window {
    std::size_t first, last, stored;

    [[nodiscard]] std::size_t at(std::size_t i) const { return stored + i - first; }
  };

  static Lanes get(const std::vector<double>& values, std::size_t i) { return load_pack<double>(&values[i]); }
  static void put(std::vector<double>& values, std::size_t i, Lanes pack) { store_pack(&values[i], pack); }
  static Lanes larger(Lanes a, Lanes b) { return a > b ? a : b; }
  static Lanes lesser(Lanes a, Lanes b) { return a < b ? a : b; }
  static double total(Lanes pack) { return pack_total<double>(pack); }

  /// Leaves in `logs_` each log density less the greatest at its point, so that no point is too distant for a share.
  void find_windows(const Components<double>& parts) {
    scores_.resize(parts.size() * size_);
    logs_.resize(scores_.size());
    tops_.assign(size_, -infinity);
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const double peak = std::log(parts[k].weight / parts[k].sd);
      const double mean = parts[k].mean;
      const double per_sd = 1 / parts[k].sd;
      for (std::size_t i = 0; i < size_; i += lanes) {
        const Lanes z = larger(lesser((get(places_, i) - mean) * per_sd, Lanes{} + most_score), Lanes{} - most_score);
        const Lanes log = peak - z * z / 2;
        put(scores_, k * size_ + i, z);
        put(logs_, k * size_ + i, log);
        put(tops_, i, larger(log, get(tops_, i)));
      }
    }
    windows_.clear();
    std::size_t stored = 0;  // never ahead of the row that is read, so the windows are packed in place
    for (std::size_t row = 0; row < scores_.size(); row += size_) {
      const auto counts = [&](std::size_t i) { return logs_[row + i] - tops_[i] > negligible; };
      std::size_t first = 0;
      std::size_t last = size_;
      while (first < last && !counts(first)) ++first;
      while (first < last && !counts(last - 1)) --last;
      const Window w{first / lanes * lanes, rounded_up(last, lanes), stored};
      for (std::size_t i = w.first; i < w.last; i += lanes) {
        put(logs_, w.at(i), larger(get(logs_, row + i) - get(tops_, i), Lanes{} + negligible));
      }
      stored = windows_.emplace_back(w).at(w.last);
    }
    logs_.resize(stored);
  }

  const FitPoints* points_;
  std::size_t size_;  // of the points, padded with some of no mass
  std::vector<double> places_;
  std::vector<double> masses_;
  std::vector<Window> windows_;
  std::vector<double> scores_;    // z, component by point
  std::vector<double> logs_;      // by window
  std::vector<double> shares_;    // by window
  std::vector<double> tops_;      // by point
  std::vector<double> totals_;    // by point
  std::vector<double> excesses_;  // log(g / density), by point
};

/// The maximisation step of EM: the Gaussian with these sums of f r, f r z and f r z^2, where z is by `old`.
inline Component<> matched(const Component<>& old, const std::array<double, 3>& sums) {
  const auto [mass, first, second] = sums;
  constexpr double least_weight = 1e-30;  // keeps the logarithm finite for a component that has lost all its points
  if (!(mass > least_weight)) return {least_weight, old.mean, old.sd};
  const double shift = first / mass;
  return {mass, old.mean + old.sd * shift, old.sd * std::sqrt(std::max(0.0, second / mass - shift * shift))};
}

}  // namespace mogbn::detail::mix
