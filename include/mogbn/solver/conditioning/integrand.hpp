#pragma once

#include <bitset>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <mogbn/model/detail/facts.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

/// One component of a target's posterior at each point of a block. A state is its number.
struct PointComponent {
  const Batch* weight = nullptr;  ///< Null for 1. NaN stands for 0.
  const Batch* value = nullptr;
  const Batch* sd = nullptr;  ///< Null unless it is a Gaussian about the value.
};

struct Output {
  std::vector<PointComponent> components{};
  std::size_t states = 0;  ///< 0 for a continuous target.
  Facts facts{};
  bool is_smooth = false;  ///< Whether it has no steps, which points could miss altogether.
  bool is_constant = false;
};

/// A block of points after its evaluation.
struct Evaluated {
  Batch logs{};                  ///< Of the weights.
  std::vector<Batch> further{};  ///< Whatever else its maker keeps.
  std::span<const Output> outputs{};
  std::bitset<lanes> rounded{};  ///< As in `Integrand`.
  std::function<std::string(std::size_t target, std::size_t lane)> fault{};
};

/// The joint density of some unbounded coordinates and the evidence, with the targets' posteriors given them, for a
/// block of points at a time. The density may be an unbiased estimate that takes further random numbers.
class Integrand {
 public:
  Integrand() = default;
  Integrand(const Integrand&) = delete;
  Integrand(Integrand&&) = delete;
  Integrand& operator=(const Integrand&) = delete;
  Integrand& operator=(Integrand&&) = delete;
  virtual ~Integrand() = default;

  /// To be filled before each `run`.
  std::span<Batch> coordinates() { return coordinates_; }
  [[nodiscard]] std::size_t dimensions() const { return coordinates_.size(); }
  /// The evidence depends on this many coordinates, which come first. The others are standard normal.
  [[nodiscard]] std::size_t informed() const { return informed_; }
  [[nodiscard]] const std::vector<Output>& outputs() const { return outputs_; }
  /// Nominal.
  [[nodiscard]] double seconds_per_point() const { return seconds_per_point_; }
  /// The nominal time of all work so far.
  [[nodiscard]] double seconds() const { return seconds_; }

  /// In whole ticks, so that the sum is exact in any order.
  void spend(double seconds) { seconds_ += std::round(seconds * 0x1p32) * 0x1p-32; }

  /// The log densities, which are never NaN.
  Batch run(Uniforms& uniforms) {
    spend(seconds_per_point_ * lanes);
    Batch logs = evaluate(uniforms);
    fill_batch(logs, [&](std::size_t k) { return logs[k] < infinity ? logs[k] : -infinity; });
    return logs;
  }

  /// The last block, as long as no other is run.
  Evaluated evaluated(const Batch& log_weights) {
    return {log_weights, {}, outputs_, rounded(), [this](std::size_t target, std::size_t lane) {
              return fault(target, lane);
            }};
  }

  /// Another that gives the same bits as this one now does, for another thread. Null if there can be none.
  [[nodiscard]] virtual std::unique_ptr<Integrand> twin() const { return nullptr; }
  /// About the memory that a twin takes, beside its coordinates.
  [[nodiscard]] virtual std::size_t bytes() const { return 0; }

  /// The log evidence, if no point can change it.
  [[nodiscard]] virtual double known_log_evidence() const { return not_a_number; }
  /// Whether the density has no steps, which points could miss altogether.
  [[nodiscard]] virtual bool is_smooth() const { return false; }
  /// When it rises, the earlier points count for nothing: they had densities where these have point masses.
  [[nodiscard]] virtual double rank() const { return 0; }
  /// The points of the last block that are so near an end of a support that their digits are lost.
  [[nodiscard]] virtual std::bitset<lanes> rounded() const { return {}; }
  /// Whether the model may leave a target a single value, given the evidence.
  [[nodiscard]] virtual bool may_be_fixed(std::size_t target) const { return outputs_[target].is_constant; }
  /// Why a target has no value at a point of the last block.
  [[nodiscard]] virtual std::string fault(std::size_t target, std::size_t lane) = 0;

 protected:
  virtual Batch evaluate(Uniforms& uniforms) = 0;

  void describe(std::size_t dimensions, std::size_t informed, std::vector<Output> outputs, double seconds_per_point) {
    constexpr double per_coordinate = 1e-8;  // To place it, and to weigh it against the proposal.
    constexpr double per_component = 1e-8;   // To tally it.
    constexpr double nodes = 8;              // That stand for a Gaussian.
    coordinates_.resize(dimensions);
    informed_ = informed;
    outputs_ = std::move(outputs);
    seconds_per_point_ = seconds_per_point + per_coordinate * static_cast<double>(dimensions + 1);
    for (const Output& output : outputs_)
      seconds_per_point_ += per_component * static_cast<double>(output.components.size()) *
                            (output.components[0].sd != nullptr ? nodes : 1);
  }

  /// Adds the log densities of the coordinates from `first` on, as standard normal ones.
  void add_scores(std::size_t first, Batch& logs) const {
    for (const Batch& z : std::span(coordinates_).subspan(first))
      fill_batch(logs, [&](std::size_t k) { return logs[k] + log_normal_density(z[k]); });
  }

 private:
  std::vector<Batch> coordinates_;
  std::size_t informed_ = 0;
  std::vector<Output> outputs_;
  double seconds_per_point_ = 0;
  double seconds_ = 0;
};

}  // namespace mogbn::detail::conditioning
