#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/solver/conditioning/integrand.hpp>
#include <mogbn/solver/conditioning/points/gaussian.hpp>

namespace mogbn::detail::conditioning {

/// Returns the log of the sum of a mixture's terms, whose logs it turns into their sizes beside the greatest.
[[gnu::noinline]] inline Batch log_total(std::span<Batch> terms) {
  Batch top = terms[0];
  for (const Batch& logs : terms.subspan(1))
    fill_batch(top, [&](std::size_t k) { return if_positive(logs[k] - top[k], logs[k], top[k]); });
  Batch total{};
  Batch own;
  for (Batch& logs : terms) {
    fill_batch(own, [&](std::size_t k) {
      constexpr double nothing = -200;  // Keeps the sizes normal numbers.
      const double gap = logs[k] - top[k];
      return gap < nothing ? nothing : gap;
    });
    exp_lanes(own.data(), logs);
    fill_batch(total, [&](std::size_t k) { return total[k] + logs[k]; });
  }
  log_lanes(total.data(), own);
  fill_batch(top, [&](std::size_t k) { return top[k] + own[k]; });
  return top;
}

/// Turns the logs of a mixture's terms into their shares.
inline void share_out(std::span<Batch> terms) {
  static_cast<void>(log_total(terms));
  Batch total{};
  for (const Batch& sizes : terms) fill_batch(total, [&](std::size_t k) { return total[k] + sizes[k]; });
  for (Batch& sizes : terms) fill_batch(sizes, [&](std::size_t k) { return sizes[k] / total[k]; });
}

/// Sobol points from a mixture of Gaussians, in a frame. The components take turns, and each point is weighed against
/// the whole mixture (Owen and Zhou 2000), so one with wide tails bounds all weights.
class Proposal {
 public:
  struct Component {
    std::variant<Gaussian, Variant> law;  ///< A variant is one of the whole.
    std::uint32_t blocks = 1;             ///< Of each cycle.
  };

  Proposal(Integrand& integrand, Frame frame)
      : integrand_(integrand),
        frame_(std::move(frame)),
        points_(integrand.dimensions()),
        log_volume_(-frame_.whitening.log_determinant()) {}

  /// The same points, for a twin of the integrand.
  Proposal(Integrand& twin, const Proposal& other) : Proposal(twin, other.frame_) {
    set(other.whole_, other.components_);
  }

  [[nodiscard]] Integrand& integrand() const { return integrand_; }
  [[nodiscard]] const Frame& frame() const { return frame_; }
  /// One Gaussian with the moments of the posterior.
  [[nodiscard]] const Gaussian& whole() const { return whole_; }
  /// Estimates are unbiased after whole cycles of this many blocks.
  [[nodiscard]] std::uint32_t cycle() const { return cycle_; }
  /// Of the last block: its points in the frame, their scores under the whole, and the log of the whole's density over
  /// the mixture's.
  [[nodiscard]] std::span<const Batch> points() const { return points_; }
  [[nodiscard]] std::span<const Batch> scores() const { return scores_; }
  [[nodiscard]] const Batch& log_ratios() const { return log_ratios_; }
  /// The coordinates of the last block that it has not used.
  Uniforms& spare_uniforms() { return uniforms_.value(); }

  void set(Gaussian whole, std::vector<Component> components) {
    whole_ = std::move(whole);
    log_top_ = whole_.log_top();
    components_ = std::move(components);
    terms_.resize(components_.size());
    cycle_ = 0;
    for (const Component& one : components_) cycle_ += one.blocks;
  }

  /// Runs the integrand on block `block` of the sequence that `seed` names, and returns the logs of the weights.
  Batch draw(std::uint64_t seed, std::uint32_t block, bool quasi_random = true) {
    std::size_t k = 0;
    std::uint32_t turn = block % cycle_;
    while (turn >= components_[k].blocks) turn -= components_[k++].blocks;
    Uniforms& uniforms =
        uniforms_.emplace(Random(seed).next() + k, block / cycle_ * components_[k].blocks + turn, quasi_random);
    for (Batch& z : points_) to_normal(uniforms.next(), z);
    const Variant* const variant = std::get_if<Variant>(&components_[k].law);
    if (variant != nullptr) variant->place(points_);
    (variant != nullptr ? whole_ : std::get<Gaussian>(components_[k].law)).place(points_);
    Batch logs = run(points_, uniforms);
    const Batch mixture = weigh();
    fill_batch(logs, [&, volume = log_volume_](std::size_t lane) { return logs[lane] + (volume - mixture[lane]); });
    return logs;
  }

  /// The integrand at points in the frame.
  Batch run(std::span<const Batch> points, Uniforms& uniforms) {
    std::ranges::copy(points, integrand_.coordinates().begin());
    frame_.place(integrand_.coordinates());
    return integrand_.run(uniforms);
  }

 private:
  /// The log of the mixture's density.
  Batch weigh() {
    constexpr double seconds_per_component = 5e-9;
    log_ratios_ = whole_.log_density(points_, scores_);
    for (std::size_t k = 0; k < components_.size(); ++k) {
      const Variant* const variant = std::get_if<Variant>(&components_[k].law);
      terms_[k] = variant != nullptr ? variant->log_density(scores_, log_ratios_, log_top_)
                                     : std::get<Gaussian>(components_[k].law).log_density(points_, spare_);
      const double share = std::log(static_cast<double>(components_[k].blocks) / cycle_);
      fill_batch(terms_[k], [&logs = terms_[k], share](std::size_t lane) { return logs[lane] + share; });
    }
    integrand_.spend(seconds_per_component * static_cast<double>(lanes * components_.size()));
    const Batch mixture = log_total(terms_);
    fill_batch(log_ratios_, [&](std::size_t lane) { return log_ratios_[lane] - mixture[lane]; });
    return mixture;
  }

  Integrand& integrand_;
  Frame frame_;
  Gaussian whole_;
  double log_top_ = 0;
  std::vector<Component> components_;
  std::uint32_t cycle_ = 1;
  std::vector<Batch> points_;
  std::vector<Batch> scores_;
  std::vector<Batch> spare_;
  std::vector<Batch> terms_;
  Batch log_ratios_{};
  std::optional<Uniforms> uniforms_;
  double log_volume_;
};

}  // namespace mogbn::detail::conditioning
