#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/tables/kernel_mass.hpp>
#include <mogbn/solver/segments/tables/shapes.hpp>

// The likelihood of a continuous step's observed value, row by row.
namespace mogbn::detail::segments {

/// A sum of terms factor * exp(log), at the cost of at most one exp a term and one log in all.
class LogSum {
 public:
  void add(double log, double factor) {
    if (!(factor > 0 && log > -infinity)) return;
    if (log <= top_) {
      if (log > top_ - below_rounding) sum_ += log == top_ ? factor : factor * std::exp(log - top_);
      return;
    }
    sum_ = factor + (sum_ > 0 ? sum_ * std::exp(top_ - log) : 0);
    top_ = log;
  }

  /// The log of the sum, which starts anew.
  double take() { return sum_ > 0 ? std::exchange(top_, -infinity) + std::log(std::exchange(sum_, 0)) : -infinity; }

 private:
  static constexpr double below_rounding = 60;  // e^-60 is 1e-26, which leaves room for unequal factors.

  double top_ = -infinity;
  double sum_ = 0;
};

/// The log normaliser of a law, which neighbouring kernels mostly share.
class Normalisers {
 public:
  double operator()(const Law& law) {
    if (law_ != law) log_ = law_.emplace(law).log_normaliser();
    return log_;
  }

 private:
  std::optional<Law> law_;
  double log_ = 0;
};

/// An infinite density, as a gamma's at 0 can be, is as large as any.
inline constexpr double highest_log_density = 700;

/// Adds up the density and the point mass at an observed value.
struct ValueSink {
  double value;
  bool whole = false;  ///< See `Step::whole`.
  LogSum density{};
  LogSum mass{};
  Normalisers normalisers{};

  void point(double x, double weight) {
    constexpr double digits_given = 1e-9;  // An observed value is typed or printed, and so rounded.
    if (nearly_equal(x, value, digits_given)) mass.add(0, weight);
  }
  void ramp(const Ramp& ramp, double weight) {
    if (!whole) density.add(0, weight * ramp.density(value));
    if (whole && value == std::round(value)) mass.add(0, weight * ramp.mean_density(value));
  }
  void kernel(const Kernel& kernel, double width, double weight) {
    LogSum& total = is_count(kernel.family()) ? mass : density;
    if (is_count(kernel.family()) && value != std::round(value)) return;
    if (width == 0) {
      total.add(std::min(kernel.log_shape(value) + normalisers(kernel.law()), highest_log_density),
                weight / std::abs(kernel.factor()));
    } else {
      total.add(log_mass(kernel, kernel.bulk().centre, value - width / 2, value + width / 2), weight / width);
    }
  }
};

/// The shapes of an observed step, kept so that another value needs only their heights.
class RecordedShapes {
 public:
  RecordedShapes(const Program& program, const Step& step, const Grid& grid) : whole_(step.whole) {
    ends_.reserve(grid.rows());
    grid.for_each_row([&](const Box& box) { add_shapes(*this, program, step, grid, box); },
                      [&] {
                        ends_.push_back({gaussians_.size(), ramps_.size(), kernels_.size()});
                      });
  }

  /// Whether one mesh suits all values. It does not if point masses stand beside densities, or if the likelihood jumps
  /// at a place that moves with the value.
  [[nodiscard]] bool suits_any_value() const { return !has_points_ && !has_moving_end_; }
  /// The nominal time of `fill`, from empirical nanoseconds for each kind of shape.
  [[nodiscard]] double seconds() const {
    return 1e-9 * static_cast<double>(10 * gaussians_.size() + 2 * ramps_.size() + 40 * kernels_.size());
  }

  /// The log likelihood of each row.
  void fill(double value, std::span<double> logs) const {
    Ends next;
    ValueSink sink{value, whole_};
    LogSum& total = whole_ ? sink.mass : sink.density;
    for (std::size_t row = 0; row < ends_.size(); ++row) {
      for (; next.gaussian < ends_[row].gaussian; ++next.gaussian) {
        const Gaussian& gaussian = gaussians_[next.gaussian];
        const double z = (value - gaussian.mean) * gaussian.precision;
        total.add(-z * z / 2, gaussian.height);
      }
      for (; next.ramp < ends_[row].ramp; ++next.ramp) {
        const auto& [ramp, weight] = ramps_[next.ramp];
        if (value >= ramp.low && value <= ramp.high) sink.ramp(ramp, weight);
      }
      for (; next.kernel < ends_[row].kernel; ++next.kernel) {
        const Other& other = kernels_[next.kernel];
        if (other.width > 0) {
          sink.kernel(other.kernel, other.width, other.weight);
        } else {
          total.add(std::min(other.kernel.log_shape(value) + other.log_normaliser, highest_log_density), other.weight);
        }
      }
      logs[row] = total.take();
    }
  }

  // As a sink of shapes.
  void point(double /*x*/, double /*weight*/) { has_points_ = true; }
  void ramp(const Ramp& ramp, double weight) { ramps_.emplace_back(ramp, weight); }
  void kernel(const Kernel& kernel, double width, double weight) {
    const double scale = std::abs(kernel.factor());

    if (!is_count(kernel.family())) note_ends(kernel.support());
    if (width > 0) {
      kernels_.push_back({kernel, width, weight, 0});
    } else if (kernel.family() == Family::normal) {
      gaussians_.push_back({kernel.offset(), 1 / scale, weight / scale * std::exp(log_normal_density(0))});
    } else {
      kernels_.push_back({kernel, 0, weight / scale, normalisers_(kernel.law())});
    }
  }

 private:
  struct Gaussian {
    double mean;
    double precision;
    double height;
  };
  struct Other {
    Kernel kernel;
    double width;
    double weight;
    double log_normaliser;
  };
  struct Ends {
    std::size_t gaussian = 0;
    std::size_t ramp = 0;
    std::size_t kernel = 0;
  };

  void note_ends(Range support) {
    constexpr std::size_t most_fixed = 8;  // A few rows can have ends of their own. A moving end has one in each.
    for (const double end : {support.low, support.high}) {
      if (!std::isfinite(end) || has_moving_end_) continue;
      if (std::count(support_ends_.begin(), support_ends_.end(), end) == 0) support_ends_.push_back(end);
      has_moving_end_ = support_ends_.size() > most_fixed;
    }
  }

  bool whole_;
  std::vector<double> support_ends_;
  bool has_moving_end_ = false;
  std::vector<Gaussian> gaussians_;
  std::vector<std::pair<Ramp, double>> ramps_;
  std::vector<Other> kernels_;
  std::vector<Ends> ends_;
  Normalisers normalisers_;

  bool has_points_ = false;
};

}  // namespace mogbn::detail::segments
