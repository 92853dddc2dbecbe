#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include <mogbn/solver/conditioning/points/controls.hpp>
#include <mogbn/solver/conditioning/points/crew.hpp>
#include <mogbn/solver/conditioning/points/fitting.hpp>
#include <mogbn/solver/conditioning/tally/pilots.hpp>

namespace mogbn::detail::conditioning {

/// Ever more Sobol points, from a proposal that is fitted first.
class SobolRule {
 public:
  /// `keep_going` must outlive it.
  SobolRule(Integrand& integrand, std::span<const Peak> peaks, std::uint64_t seed,
            const std::function<bool()>& keep_going)
      : proposal_(integrand, peaks.empty() ? Frame(integrand.dimensions()) : peaks[0].frame),
        peaks_(peaks),
        tally_(integrand),
        random_(seed),
        keep_going_(keep_going) {}

  Proposal& proposal() { return proposal_; }
  Tally& tally() { return tally_; }
  [[nodiscard]] std::uint32_t cycles() const { return cycles_; }
  [[nodiscard]] std::size_t points() const { return std::size_t{cycles_} * proposal_.cycle() * replicates * lanes; }

  /// For about `wanted` effective points. False if no point agrees with the evidence.
  bool fit(StateTilts* tilts, const SolverOptions& options, double wanted, bool seeks_tails) {
    constexpr double spacing = 1.2;  // Of a Gaussian's nodes. So many points have shifts enough to fill the gaps.
    Fitting fitting(proposal_, peaks_, tilts, options, random_.next(), keep_going_);
    if (!fitting.fit(wanted)) return false;
    if (seeks_tails) fitting.reach_tails(options.tail());
    if (options.mixtures) {
      Resolution resolution = resolution_for(options, proposal_.integrand().outputs().size());
      resolution.spacing = spacing;
      tally_.keep_distributions(pilots(pilot_per_bin * resolution.bins, fitting.trial()), resolution);
    }
    if (tilts == nullptr) controls_ = Controls(proposal_, fitting.trial(), tally_);
    crew_.emplace(proposal_.integrand(), options, [this](Integrand& integrand) { return worker_for(integrand); });
    return true;
  }

  /// Goes on to the next of 1, 2, 3, 4, 6, 8, 12... cycles, where Sobol points are evenest. False if it could draw
  /// none, or has had to leave the last one uneven.
  bool advance() {
    constexpr std::uint32_t most_cycles = 1U << 14U;
    const std::uint32_t before = cycles_;
    const std::uint32_t goal = std::min(before + std::max(std::bit_floor(before) / 2, 1U), most_cycles);
    while (cycles_ < goal && (cycles_ == 0 || keep_going_())) draw_cycle(goal);
    return cycles_ > before && !is_cut_short_;
  }

 private:
  std::vector<Pilot> pilots(std::size_t room, const Trial& trial) {
    constexpr double most_trials = 16;
    const std::vector<Output>& outputs = proposal_.integrand().outputs();
    Pilots all(proposal_.integrand(), room);
    if (std::ranges::all_of(outputs, &Output::states)) return all.all();
    const double trials = std::min(static_cast<double>(room) / 2 / effective_size(trial.weights()), most_trials);
    const std::uint64_t seed = random_.next();
    for (std::uint32_t block = 0;
         block == 0 || block % proposal_.cycle() != 0 || (block * lanes < trials * trial.drawn && keep_going_());
         ++block)
      all.add(proposal_.draw(seed, block), outputs);
    return all.all();
  }

  /// The blocks are numbered by cycle, turn and replicate. The replicates start at different turns, so that a few turns
  /// hold each component in about its due share.
  Crew::Worker worker_for(Integrand& integrand) {
    return [this, own = std::make_shared<Proposal>(integrand, proposal_)](std::size_t number, Evaluated& block) {
      const std::size_t replicate = number % replicates;
      const std::size_t turn = number / replicates;
      const std::size_t blocks = own->cycle();
      const std::size_t place = turn / blocks * blocks + (turn + replicate * blocks / replicates) % blocks;
      block.logs = own->draw(seed_ + replicate, static_cast<std::uint32_t>(place));
      controls_.note(*own, block);
    };
  }

  /// Slow work can stop every `stride` turns. More cycles may follow, up to `goal`.
  void draw_cycle(std::size_t goal) {
    constexpr double slow = 5e-7;  // Seconds for a point. A cycle then takes a noticeable time.
    const Integrand& integrand = proposal_.integrand();
    const std::uint32_t blocks = proposal_.cycle();
    const std::uint32_t stride = (blocks - 1) / std::uint32_t{replicates} + 1;
    for (std::uint32_t turn = 0; turn < blocks; ++turn) {
      if (turn > 0 && turn % stride == 0 && integrand.seconds_per_point() > slow && !keep_going_()) {
        is_cut_short_ = true;
        break;
      }
      for (std::uint32_t replicate = 0; replicate < replicates; ++replicate) {
        const Evaluated& block =
            crew_->take((std::size_t{cycles_} * blocks + turn) * replicates + replicate, goal * blocks * replicates);
        tally_.add(replicate, block, lanes);
        controls_.apply(block, tally_, replicate);
      }
    }
    ++cycles_;
  }

  Proposal proposal_;
  std::span<const Peak> peaks_;
  Tally tally_;
  Controls controls_;
  std::optional<Crew> crew_;
  Random random_;
  std::uint64_t seed_ = random_.next();
  const std::function<bool()>& keep_going_;
  std::uint32_t cycles_ = 0;
  bool is_cut_short_ = false;
};

}  // namespace mogbn::detail::conditioning
