#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/solver/sampling/adapt.hpp>
#include <mogbn/solver/sampling/run.hpp>

namespace mogbn::detail::sampling {

/// Adaptive importance sampling on scrambled Sobol points, with one run for each independent part of the network and
/// one for each rare state. `keep_going` is asked every 65,536 samples or sooner, with the error estimate so far. If no
/// sample agrees with the evidence, it throws `ImpossibleEvidence` where that can be proved, and otherwise
/// `LimitError`.
class SelectorSampler {
 public:
  SelectorSampler(const Model& model, const Observations& observations, const SolverOptions& options,
                  const std::function<bool(double)>& keep_going)
      : model_(model), observations_(observations), options_(options), keep_going_(keep_going), random_(options.seed) {}

  Answer<double> answer(const std::vector<int>& targets) {
    std::vector<Part> parts = independent_parts(model_, observations_, targets);
    std::size_t nodes = 0;
    for (const Part& part : parts) nodes += part.nodes.size();
    places_.resize(targets.size());
    for (Part& part : parts) {
      const std::size_t bytes = std::max(options_.max_bytes / nodes * part.nodes.size(), std::size_t{1} << 16U);
      Stream& stream = streams_.emplace_back(open(observations_, part.nodes, part.targets, bytes));
      if (!start(stream, 1 / (options_.tolerance * options_.tolerance))) stream.run->refuse_evidence();
      stream.run->update();
      for (std::size_t j = 0; j < part.places.size(); ++j) places_[part.places[j]] = {stream.run.get(), j};
    }
    // States that are far from their relative tolerance come first, in case the budget ends.
    static_cast<void>(worst_stream());
    for (Stream& stream : streams_)
      refine_rare_states(stream, std::max(options_.tolerance, std::min(3 * error_, 0.03)));
    for (Stream* worst = worst_stream(); worst != nullptr && advance(*worst); worst = worst_stream()) {
      worst->run->update();
    }
    for (Stream& stream : streams_) {
      refine_rare_states(stream, options_.tolerance);
      merge_rare_states(stream);
    }
    const Figure log_evidence = total_log_evidence();
    Answer<double> result{
        .log_evidence = log_evidence.value, .error_estimate = log_evidence.error, .route = Route::sampling};
    for (const auto& [run, j] : places_) run->report(j, result);
    result.converged = result.error_estimate <= options_.tolerance;
    return result;
  }

  /// The samples so far, but for those that adapt the proposals, times the nodes of each.
  [[nodiscard]] double nodes_drawn() const { return nodes_drawn_; }

  /// Of target `j` of the answer, with the error of each figure.
  [[nodiscard]] const SampledMarginal& estimate(std::size_t j) const {
    return places_[j].first->estimates()[places_[j].second];
  }

  /// With its error relative to its size, where that exceeds 1.
  Figure total_log_evidence() {
    Figure total;
    for (Stream& stream : streams_) {
      const Figure part = stream.run->tally().log_evidence();
      total = {total.value + part.value, std::hypot(total.error, part.error)};
    }
    return {total.value, total.error / std::max(1.0, std::abs(total.value))};
  }

 private:
  struct Stream {
    std::unique_ptr<Run> run;
    std::uint64_t seed = 0;
    std::size_t bytes = 0;
    std::uint32_t cycles = 0;
    /// What runs of their own gave, by target and state.
    std::map<std::pair<std::size_t, std::size_t>, Figure> rare{};
  };

  Stream open(const Observations& observations, const std::vector<int>& nodes, const std::vector<int>& targets,
              std::size_t bytes) {
    return {Run::within(options_.max_seconds, model_, observations, nodes, targets, bytes), random_.next(), bytes};
  }

  bool going() { return going_ = going_ && keep_going_(error_); }

  /// Adapts the proposal and draws one cycle. False if no sample agrees with the evidence.
  bool start(Stream& stream, double samples) {
    Run& run = *stream.run;
    if (!Adapter(run.proposal(), random_.next(), options_).run(samples, [&] { return going(); })) return false;
    if (options_.mixtures)
      run.place_bins(options_.tolerance, options_.tail(), random_.next(), 4096, [&] { return going(); });
    draw_cycle(stream);
    return true;
  }

  /// The replicates start at different turns, so that every `stride` turns hold each piece in its due share, and slow
  /// sampling can stop there.
  void draw_cycle(Stream& stream) {
    Run& run = *stream.run;
    const std::uint32_t blocks = run.simulator().inputs().empty() ? 1 : run.proposal().cycle();
    const std::uint32_t stride = std::max(blocks / std::uint32_t{replicates}, 1U);
    for (std::uint32_t turn = 0; turn < blocks; ++turn) {
      if (turn > 0 && turn % stride == 0 && run.simulator().is_slow() && !going()) break;
      for (std::uint32_t replicate = 0; replicate < replicates; ++replicate) {
        run.proposal().draw(stream.seed + replicate, stream.cycles * blocks + (turn + replicate * stride) % blocks,
                            true);
        run.tally().add(replicate);
      }
      nodes_drawn_ += static_cast<double>(replicates * lanes * run.nodes().size());
    }
    ++stream.cycles;
  }

  /// Goes on to the next of 2, 3, 4, 6, 8, 12... cycles, where Sobol points are evenest. False if it could draw none.
  bool advance(Stream& stream) {
    constexpr std::uint32_t most_cycles = 1U << 14U;
    const std::uint32_t before = stream.cycles;
    const std::uint32_t goal = std::min(before + std::max(std::bit_floor(before) / 2, 1U), most_cycles);
    while (stream.cycles < goal && going()) draw_cycle(stream);
    return stream.cycles > before;
  }

  /// The stream that most needs samples, or null if all meet the tolerance.
  Stream* worst_stream() {
    error_ = total_log_evidence().error;
    Stream* worst = nullptr;
    double greatest = 0;
    for (Stream& stream : streams_) {
      const double error = stream.run->tally().log_evidence().error;
      if (error > greatest) std::tie(worst, greatest) = std::pair(&stream, error);
    }
    for (Stream& stream : streams_) {
      if (stream.run->error() > error_) std::tie(worst, error_) = std::pair(&stream, stream.run->error());
    }
    return error_ > options_.tolerance ? worst : nullptr;
  }

  /// Gives a run of its own to each state whose relative error is above the limit, and that has had none.
  void refine_rare_states(Stream& stream, double limit) {
    const std::vector<SampledMarginal> estimates = stream.run->estimates();
    for (std::size_t j = 0; j < estimates.size(); ++j) {
      for (std::size_t s = 0; s < estimates[j].states.size(); ++s) {
        if (relative_error(estimates[j].states[s]) <= limit || stream.rare.contains({j, s}) || !going()) continue;
        stream.rare[{j, s}] = refine(stream, stream.run->targets()[j], s);
      }
    }
    stream.run->update();
  }

  static void merge_rare_states(Stream& stream) {
    for (const auto& [place, found] : stream.rare) {
      std::vector<Figure>& states = stream.run->estimate(place.first).states;
      Figure& figure = states[place.second];
      figure.sought = found.sought && figure.value == 0;
      if (!(found.error < figure.error) || (found.value == 0 && figure.value > 0)) continue;
      // If the two disagree, one has missed something, and the gap is the error.
      const double gap = figure.value - found.value;
      figure = {found.value, gap > 1.5 * (found.error + figure.error) ? gap : found.error};
      double total = 0;
      for (const Figure& state : states) total += state.value;
      for (Figure& state : states) state.value /= total;
    }
  }

  /// P(state | evidence) = P(state, evidence) / P(evidence), where a run of its own finds the numerator.
  Figure refine(Stream& main, int node, std::size_t state) {
    Observations more = observations_;
    auto place = std::find_if(more.begin(), more.end(), [&](const Observation& seen) { return seen.node >= node; });
    if (place == more.end() || place->node != node) place = more.insert(place, {.node = node});
    const double log_likelihood = place->weights.empty() ? 0 : static_cast<double>(std::log(place->weights[state]));
    *place = {.node = node, .state = static_cast<int>(state)};
    const std::vector<bool> relevant = relevant_nodes(model_, more, {});
    std::vector<int> nodes = main.run->nodes();
    std::erase_if(nodes, [&](int other) { return !relevant[at(other)]; });
    const double allowed = relative_tolerances * options_.tolerance;
    Stream rare = open(more, nodes, {}, main.bytes);
    if (!start(rare, 30 / (allowed * allowed)) || rare.run->tally().effective() == 0) return {0, infinity, going_};
    const double atoms = rare.run->simulator().atoms() - main.run->simulator().atoms();
    if (atoms != 0) return {0, atoms < 0 ? 0 : infinity};  // With fewer, other states put the evidence on a point mass.
    constexpr std::uint32_t most_cycles = 64;
    while (true) {
      const Figure top = rare.run->tally().log_evidence();
      const Figure bottom = main.run->tally().log_evidence();
      const double value = std::exp(top.value + log_likelihood - bottom.value);
      const Figure found{value, value * std::hypot(top.error, bottom.error)};
      if (relative_error(found) <= options_.tolerance || rare.cycles >= most_cycles ||
          !advance(top.error > bottom.error ? rare : main))
        return found;
    }
  }

  const Model& model_;
  const Observations& observations_;
  const SolverOptions& options_;
  const std::function<bool(double)>& keep_going_;
  Random random_;
  double nodes_drawn_ = 0;
  std::vector<Stream> streams_;
  std::vector<std::pair<Run*, std::size_t>> places_;  // Of the targets.
  double error_ = infinity;
  bool going_ = true;
};

}  // namespace mogbn::detail::sampling
