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

/// Turns the logs of a mixture's terms into their shares, and returns the log of their sum.
[[gnu::noinline]] inline Batch share_out(std::span<Batch> terms) {
  constexpr double nothing = -200;  // Keeps the shares normal numbers.
  Batch top = terms[0];
  for (const Batch& logs : terms.subspan(1)) {
    for (std::size_t lane = 0; lane < lanes; ++lane) top[lane] = std::max(top[lane], logs[lane]);
  }
  Batch total{};
  Batch own;
  for (Batch& logs : terms) {
    for (std::size_t lane = 0; lane < lanes; ++lane) own[lane] = std::max(logs[lane] - top[lane], nothing);
    exp_lanes(own.data(), logs);
    for (std::size_t lane = 0; lane < lanes; ++lane) total[lane] += logs[lane];
  }
  log_lanes(total.data(), own);
  for (std::size_t lane = 0; lane < lanes; ++lane) top[lane] += own[lane];
  for (double& sum : total) sum = 1 / sum;
  for (Batch& shares : terms) {
    for (std::size_t lane = 0; lane < lanes; ++lane) shares[lane] *= total[lane];
  }
  return top;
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
    for (std::size_t lane = 0; lane < lanes; ++lane) logs[lane] += log_volume_ - mixture[lane];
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
      for (double& log : terms_[k]) log += share;
    }
    integrand_.spend(seconds_per_component * static_cast<double>(lanes * components_.size()));
    const Batch mixture = share_out(terms_);
    for (std::size_t lane = 0; lane < lanes; ++lane) log_ratios_[lane] -= mixture[lane];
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
