#pragma once

#include <array>
#include <cmath>
#include <span>

#include <mogbn/model/detail/law.hpp>
#include <mogbn/solver/segments/program/program.hpp>

namespace mogbn::detail::segments {

/// A draw step's distribution at one point of its inputs.
class Kernel {
 public:
  /// `slots` are the step's, evaluated. The noise is picked by the caller, since it cannot be interpolated.
  Kernel(const Noise& noise, const std::array<double, draw_slots>& slots)
      : law_(noise.family, std::span(slots).subspan<parameter_slot>(), noise.custom),
        offset_(slots[offset_slot]),
        factor_(slots[factor_slot]) {}

  [[nodiscard]] Kernel moved_to(double offset) const {
    Kernel moved = *this;
    moved.offset_ = offset;
    return moved;
  }

  [[nodiscard]] bool valid() const {
    return std::isfinite(offset_) && std::isfinite(factor_) && (factor_ == 0 || law_.valid());
  }
  /// Whether all its mass is at `offset()`.
  [[nodiscard]] bool is_point() const { return factor_ == 0; }
  [[nodiscard]] double offset() const { return offset_; }
  [[nodiscard]] double factor() const { return factor_; }
  [[nodiscard]] Family family() const { return law_.family(); }
  [[nodiscard]] const Law& law() const { return law_; }

  [[nodiscard]] double tail(double x, bool upper) const {
    return law_.tail((x - offset_) / factor_, upper == (factor_ > 0));
  }
  [[nodiscard]] double log_shape(double x) const { return law_.log_shape((x - offset_) / factor_); }
  [[nodiscard]] double log_density(double x) const {
    return law_.log_density((x - offset_) / factor_) - std::log(std::abs(factor_));
  }
  [[nodiscard]] double quantile(double q, bool upper) const {
    return is_point() ? offset_ : offset_ + factor_ * law_.quantile(q, upper == (factor_ > 0));
  }

  [[nodiscard]] Range support() const {
    if (is_point()) return {offset_, offset_};
    const Range own = law_.support();
    return range_between(offset_ + factor_ * own.low, offset_ + factor_ * own.high);
  }

  [[nodiscard]] Law::Bulk bulk() const {
    if (is_point()) return {offset_, 0};
    const Law::Bulk own = law_.bulk();
    return {offset_ + factor_ * own.centre, std::abs(factor_) * own.spread};
  }

 private:
  Law law_;
  double offset_;
  double factor_;
};

}  // namespace mogbn::detail::segments
