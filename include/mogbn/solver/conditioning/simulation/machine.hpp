#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <tuple>
#include <vector>

#include <mogbn/formula/compute.hpp>
#include <mogbn/formula/written.hpp>
#include <mogbn/numeric/random.hpp>
#include <mogbn/solver/conditioning/simulation/draws.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>
#include <mogbn/solver/conditioning/simulation/quick_operations.hpp>

namespace mogbn::detail::conditioning {

/// Runs formulas on a block of samples. A value outside a domain or at a pole is NaN, and so is all that uses it.
class Machine {
 public:
  /// The tape must outlive the machine, and not change.
  Machine(const WrittenFormulas& tape, std::size_t max_bytes) : tape_(tape), slots_(at(tape.size())) {
    std::size_t columns = slots_.size();
    for (int i = 0; i < tape.size(); ++i) {
      slots_[at(i)].first = columns;
      if (tape[i].kind == Formula::Kind::draw || tape[i].kind == Formula::Kind::state)
        columns += 3 + at(tape[i].states);
    }
    if (columns > max_bytes / sizeof(Batch)) {
      throw LimitError(concat("sampling this network takes ", columns * sizeof(Batch), " bytes, but the budget is ",
                              max_bytes, "; ask for fewer targets, or raise max_bytes"));
    }
    columns_.resize(columns);
    for (int i = 0; i < tape.size(); ++i) {
      if (tape.is_constant(i)) value(i).fill(tape[i].value);
      if (tape[i].kind == Formula::Kind::draw) slots_[at(i)].draw = std::make_unique<Draw>(tape, tape[i]);
      if (tape[i].use() == LawUse::Kind::at_score) slots_[at(i)].draw = std::make_unique<Draw>(tape, law_in(tape[i]));
    }
  }

  [[nodiscard]] const WrittenFormulas& tape() const { return tape_; }
  [[nodiscard]] std::size_t bytes() const { return columns_.size() * sizeof(Batch); }
  Batch& value(int step) { return columns_[at(step)]; }
  /// The input of a draw, a normal score, or of a state, a uniform number.
  Batch& noise(int step) { return columns_[slots_[at(step)].first]; }
  /// The probability of what is known about a state or a confined draw. For an observed logit it is the divisor's
  /// inverse, and `chance(step, 0)` holds the log of the rest.
  Batch& mass(int step) { return columns_[slots_[at(step)].first + 1]; }
  /// A state's probability given its parents and what is known about it.
  Batch& chance(int step, std::size_t state) { return columns_[slots_[at(step)].first + 3 + state]; }
  Draw& draw(int step) { return *slots_[at(step)].draw; }

  /// From now on, the draw takes these values where they are not NaN.
  Batch& pinned(int step) {
    slots_[at(step)].pinned = true;
    return columns_[slots_[at(step)].first + 2];
  }

  /// Whether its values depend on the blocks that it has run before.
  [[nodiscard]] bool has_memory() const {
    return std::ranges::any_of(slots_, [](const Slot& slot) { return slot.draw && slot.draw->has_memory(); });
  }

  /// A draw that would round to 0 or 1 gets the nearest value inside. From now on it stays farther inside, so that a
  /// figure which rests on those stand-ins changes.
  void avoid_ends() { avoids_ends_ = true; }

  /// Multiplies the chances of a state by these, one row for all or one for each, when it is drawn.
  void tilt(int step, std::span<const double> factors) { slots_[at(step)].tilts = factors; }

  [[nodiscard]] Parameters parameters(const Formula& step, std::size_t lane) const {
    Parameters p{};
    for (std::size_t k = 0; k < step.parameters().size(); ++k) {
      p[k] = columns_[at(step.args[k])][lane];
      if (p[k] >= 0 && p[k] < tiny && only_underflows(step, k)) p[k] = tiny;
    }
    return p;
  }

  void run(std::span<const int> steps) {
    for (const int i : steps) run(i);
  }

  [[gnu::noinline]] void run(int i) {
    const Formula& step = tape_[i];
    if (step.kind == Formula::Kind::draw) return run_draw(i);
    if (step.kind == Formula::Kind::state) return run_state(i);
    if (step.args.empty()) return;
    if (step.use() == LawUse::Kind::at_score) return run_at_score(i);
    if (!run_quickly(tape_, step, value(step.args[0]), value(step.args.back()), value(i)))
      compute(tape_, step, arguments(step), value(i));
    if (step.op == Op::quotient || step.op == Op::power) mark_poles(step, value(i));
    if (const FunctionDomain domain = domain_of(step.op); domain.has_pole) {
      const Batch& x = value(step.args[0]);
      each(value(i), [&, &out = value(i)](std::size_t k) { return x[k] == domain.range.low ? not_a_number : out[k]; });
    }
  }

  /// With fresh noise.
  void run(int i, Random& random) {
    if (tape_[i].is_noisy()) {
      Bits bits;
      random.fill(bits);
      (tape_[i].kind == Formula::Kind::draw ? to_normal : to_uniform)(bits, noise(i));
    }
    run(i);
  }

  /// Valid until the next call.
  Arguments arguments(const Formula& step) {
    arguments_.clear();
    for (const int arg : step.args) arguments_.push_back(value(arg).data());
    return arguments_;
  }

 private:
  static constexpr double tiny = 1e-300;  // Its reciprocal is finite.

  struct Slot {
    std::size_t first = 0;
    std::unique_ptr<Draw> draw;
    std::span<const double> tilts;
    bool pinned = false;
  };

  /// Through a local column, which no argument can alias, so that the loop is vectorised.
  template <class Value>
  static void each(Batch& out, const Value& formula) {
    widely([&] {
      Batch result;
      for (std::size_t lane = 0; lane < lanes; ++lane) result[lane] = formula(lane);
      for (std::size_t lane = 0; lane < lanes; ++lane) out[lane] = result[lane];
    });
  }

  /// `out` becomes exp(`exponent(k)`).
  template <class Exponent>
  static void exponentiate(Batch& out, const Exponent& exponent) {
    Batch logs;
    fill_batch(logs, exponent);
    exp_lanes(logs.data(), out);
  }

  /// A positive parameter that is 0 only by underflow, as exp(x) may be, breaks no rule.
  [[nodiscard]] bool only_underflows(const Formula& draw, std::size_t k) const {
    const Facts& facts = tape_[draw.args[k]].facts;
    return !is_custom(draw.family) && traits(draw.family).parameters[k].domain == Domain::positive &&
           facts.range.low == 0 && !facts.may_vanish();
  }

  void mark_poles(const Formula& step, Batch& out) {
    const int last = step.args.back();
    if (step.op == Op::power && tape_[last].facts.range.low >= 0) return;
    const int base = step.op == Op::quotient ? last : step.args[0];
    if (tape_.is_constant(base) && tape_[base].value != 0) return;
    const Batch& x = value(base);
    const Batch& exponent = value(last);
    if (wide_sum(lanes, [&](std::size_t k) { return x[k] == 0 ? 1.0 : 0.0; }) == 0) return;
    for (std::size_t k = 0; k < lanes; ++k) {
      if (x[k] == 0 && (step.op != Op::power || exponent[k] < 0)) out[k] = not_a_number;
    }
  }

  /// Of a confined draw.
  Bounds bounds(const Formula& step, std::size_t lane) {
    const double offset = value(step.args[step.args.size() - 2])[lane];
    const double scale = value(step.args.back())[lane];
    const double a = (step.seen->bounds.low - offset) / scale;
    const double b = (step.seen->bounds.high - offset) / scale;
    return scale > 0 ? Bounds{a, b} : Bounds{b, a};
  }

  static void move_off_ends(const Formula& draw, Batch& values) {
    constexpr double lowest = 1e-250;        // The stand-in is 1e-300.
    constexpr double highest = 1 - 0x1p-40;  // Still nearer to 1 than any place at which CDFs are compared.
    for (double& x : values) {
      if (x > 0 && x < lowest && draw.facts.range.low == 0) x = lowest;
      if (x > highest && draw.family == Family::beta) x = highest;
    }
  }

  /// The draw that a call takes a quantile of.
  static Formula law_in(const Formula& call) {
    const LawUse& use = call.label->use;
    return {.kind = Formula::Kind::draw,
            .family = use.family,
            .args = {call.args.begin(), call.args.end() - 1},
            .label = use.label.get()};
  }

  /// A quantile at a normal score is a draw with that score, and takes the same short cuts.
  void run_at_score(int i) { draw_from(draw(i), law_in(tape_[i]), value(tape_[i].args.back()), value(i)); }

  void draw_from(Draw& law, const Formula& step, const Batch& scores, Batch& out) const {
    const bool fixed = std::ranges::all_of(step.args, [&](int a) { return tape_.is_constant(a); });
    law.values([&](std::size_t k) { return parameters(step, k); }, fixed, scores, out);
  }

  void run_draw(int i) {
    const Formula& step = tape_[i];
    const Batch& score = noise(i);
    Batch& out = value(i);
    if (step.seen != nullptr) {
      for (std::size_t k = 0; k < lanes; ++k) {
        std::tie(out[k], mass(i)[k]) = draw(i).confined(parameters(step, k), score[k], bounds(step, k));
      }
    } else if (step.family == Family::normal) {
      const Batch& mean = value(step.args[0]);
      const Batch& sd = value(step.args[1]);
      each(out, [&](std::size_t k) { return mean[k] + (sd[k] < 0 ? not_a_number : sd[k]) * score[k]; });
    } else if (step.family == Family::lognormal) {
      const Batch& mean = value(step.args[0]);
      const Batch& sd = value(step.args[1]);
      exponentiate(out, [&](std::size_t k) { return mean[k] + (sd[k] < 0 ? not_a_number : sd[k]) * score[k]; });
      for (std::size_t k = 0; !tape_.is_constant(step.args[1]) && k < lanes; ++k) {
        if (sd[k] == 0 && !only_underflows(step, 1)) out[k] = not_a_number;
      }
    } else {
      draw_from(draw(i), step, score, out);
    }
    if (avoids_ends_) move_off_ends(step, out);
    if (!slots_[at(i)].pinned) return;
    for (std::size_t k = 0; k < lanes; ++k) {
      if (std::isnan(pinned(i)[k])) continue;
      out[k] = pinned(i)[k];
      mass(i)[k] = step.seen == nullptr || bounds(step, k).contains(out[k]) ? 1 : 0;
    }
  }

  /// An observed state of two with logits, whose probability is 1 / (1 + exp(gap)).
  void observe_logit(int i) {
    const Formula& step = tape_[i];
    const Batch& own = value(step.args[at(1 + step.seen->state)]);
    const Batch& other = value(step.args[at(2 - step.seen->state)]);
    constexpr double widest = 40;  // Past this gap, the rest goes into the log.
    Batch& gap = mass(i);
    each(gap, [&](std::size_t k) { return other[k] - own[k]; });
    each(chance(i, 0), [&](std::size_t k) { return std::min(widest - gap[k], 0.0); });
    exponentiate(gap, [&](std::size_t k) { return gap[k] > widest ? widest : gap[k]; });
    each(mass(i), [&](std::size_t k) { return 1 / (1 + gap[k]); });
    each(value(i), [&](std::size_t k) { return step.seen->state + 0 * mass(i)[k]; });
  }

  /// Fills the chances from logits or probabilities, and returns their sum.
  Batch read_entries(int i) {
    const Formula& step = tape_[i];
    const std::span entries = std::span(step.args).subspan(1);
    const bool logits = tape_.model().node(step.node).logits;
    Batch top = value(entries[0]);
    for (const int entry : entries.subspan(1)) {
      each(top, [&](std::size_t k) { return std::max(top[k], value(entry)[k]); });
    }
    Batch total{};
    Batch lesser{};
    for (std::size_t s = 0; s < entries.size(); ++s) {
      const Batch& entry = value(entries[s]);
      Batch& p = chance(i, s);
      if (logits && entries.size() == 2 && s == 1) {  // One exponential serves both states.
        const Batch& first = value(entries[0]);
        each(p, [&](std::size_t k) { return entry[k] < first[k] ? lesser[k] : 1; });
      } else if (logits && entries.size() == 2) {
        const Batch& second = value(entries[1]);
        exponentiate(lesser, [&](std::size_t k) { return -std::abs(entry[k] - second[k]); });
        each(p, [&](std::size_t k) { return second[k] < entry[k] ? 1 : lesser[k]; });
      } else if (logits) {
        exponentiate(p, [&](std::size_t k) { return entry[k] - top[k]; });
      } else {
        each(p, [&](std::size_t k) { return entry[k] < -1e-9 ? not_a_number : std::max(entry[k], 0.0); });
      }
      each(total, [&](std::size_t k) { return total[k] + p[k]; });
    }
    if (!logits) {
      each(total, [&](std::size_t k) { return std::abs(total[k] - 1) <= row_sum_tolerance ? total[k] : not_a_number; });
    } else if (!step.is_noisy()) {
      each(chance(i, 0), [&](std::size_t k) { return value(entries[at(step.seen->state)])[k] - top[k]; });
    }
    return total;
  }

  void run_state(int i) {
    const Formula& step = tape_[i];
    const std::size_t width = at(step.states);
    const Batch& row = value(step.args[0]);
    const bool fixed = !step.is_noisy();
    if (fixed && width == 2 && tape_.model().node(step.node).logits) return observe_logit(i);
    Batch total;
    if (step.numbers.empty()) {
      total = read_entries(i);
    } else {
      each(total, [&](std::size_t k) { return 1 + 0 * row[k]; });
      for (std::size_t s = 0; s < width; ++s) {
        if (fixed && s != at(step.seen->state)) continue;
        each(chance(i, s), [&](std::size_t k) { return step.numbers[index_of(row[k]) * width + s]; });
      }
    }
    if (fixed) {
      const bool logits = tape_.model().node(step.node).logits;
      each(mass(i), [&](std::size_t k) { return (logits ? 1 : chance(i, at(step.seen->state))[k]) / total[k]; });
      each(value(i), [&](std::size_t k) { return step.seen->state + 0 * total[k]; });
      return;
    }
    if (step.seen != nullptr) total = weigh_states(i, total);
    if (step.seen != nullptr || step.numbers.empty()) {
      for (std::size_t s = 0; s < width; ++s)
        each(chance(i, s), [&](std::size_t k) { return chance(i, s)[k] / total[k]; });
    }
    choose_state(i, total);
  }

  /// Applies a likelihood to the chances, and returns their new sum, or 1 where that is 0.
  Batch weigh_states(int i, const Batch& total) {
    const std::vector<Real>& weights = tape_[i].seen->weights;
    Batch kept{};
    for (std::size_t s = 0; s < weights.size(); ++s) {
      const auto weight = static_cast<double>(weights[s]);
      for (std::size_t k = 0; k < lanes; ++k) kept[k] += chance(i, s)[k] *= weight;
    }
    for (std::size_t k = 0; k < lanes; ++k) {
      mass(i)[k] = kept[k] / total[k];
      kept[k] = (kept[k] == 0 ? 1 : kept[k]) + 0 * total[k];
    }
    return kept;
  }

  void choose_state(int i, const Batch& total) {
    const std::size_t width = at(tape_[i].states);
    const Batch& row = value(tape_[i].args[0]);
    const std::span<const double> tilts = slots_[at(i)].tilts;
    const std::size_t stride = tilts.size() > width ? width : 0;
    const auto tilted = [&](std::size_t s, std::size_t k) {
      return chance(i, s)[k] * tilts[index_of(row[k]) * stride + s];
    };
    Batch left = noise(i);
    if (!tilts.empty()) {
      Batch sum{};
      for (std::size_t s = 0; s < width; ++s) each(sum, [&](std::size_t k) { return sum[k] + tilted(s, k); });
      each(left, [&](std::size_t k) { return left[k] * sum[k]; });
    }
    Batch& out = value(i);
    each(out, [&](std::size_t k) { return 0 * total[k]; });
    for (std::size_t s = 0; s + 1 < width; ++s) {
      if (tilts.empty()) {
        each(left, [&](std::size_t k) { return left[k] - chance(i, s)[k]; });
      } else {
        each(left, [&](std::size_t k) { return left[k] - tilted(s, k); });
      }
      each(out, [&](std::size_t k) { return out[k] + (left[k] > 0 ? 1.0 : 0.0); });
    }
  }

  const WrittenFormulas& tape_;
  std::vector<Slot> slots_;
  std::vector<Batch> columns_;
  std::vector<const double*> arguments_;
  bool avoids_ends_ = false;
};

}  // namespace mogbn::detail::conditioning
