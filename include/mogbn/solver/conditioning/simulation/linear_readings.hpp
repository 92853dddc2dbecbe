#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/formula/gradient.hpp>
#include <mogbn/solver/conditioning/simulation/machine.hpp>
#include <mogbn/solver/conditioning/simulation/weights.hpp>

namespace mogbn::detail::conditioning {

/// The observed value of a continuous node.
struct Reading {
  int node;
  int step;
  double value;
  bool has_own_noise = false;  ///< Whether the node's own draws can account for any value.
  bool in_gaussian_part = false;
};

/// The readings that are linear in a set of normal scores, given all else. Their joint density is exact, and the scores
/// are projected onto the plane where the readings hold, which leaves them with their exact conditional distribution.
/// The work is a Gram-Schmidt pass over the readings' gradients, so zero variances are ordinary.
class LinearReadings {
 public:
  LinearReadings() = default;

  /// Marks the readings that it takes. It takes none if that would cost more than about a millisecond a sample.
  LinearReadings(const WrittenFormulas& tape, std::span<Reading> readings) {
    constexpr std::size_t most_readings = 200;
    if (readings.size() > most_readings) return;
    for (Reading& reading : readings) reading.in_gaussian_part = true;
    // First each reading by itself, so that one which is linear only in its own noise holds no other back.
    for (Reading& reading : readings) {
      find_scores(tape, {&reading, 1});
      reading.in_gaussian_part = belongs(tape, reading);
    }
    for (bool settled = false; !settled;) {
      find_scores(tape, readings);
      settled = true;
      for (Reading& reading : readings) {
        if (reading.in_gaussian_part && !belongs(tape, reading)) settled = reading.in_gaussian_part = false;
      }
    }
    if (plan(tape, readings) && !is_regression(tape, readings)) return;
    *this = {};
    for (Reading& reading : readings) reading.in_gaussian_part = false;
  }

  /// The draws whose scores are moved.
  [[nodiscard]] const std::vector<int>& draws() const { return draws_; }

  /// The multiplications for one sample.
  [[nodiscard]] std::size_t cost() const { return cost_; }

  /// The readings' steps must have been run. All that depends on the draws must be run again.
  void run(Machine& machine, Weights& weights) {
    for (Row& row : rows_) {
      for (const int k : row.support) work_[at(k)].fill(0);
      differentiate(machine, row);
      const Batch length = norm(row.support);
      Batch gap;
      for (std::size_t lane = 0; lane < lanes; ++lane) gap[lane] = row.value - machine.value(row.steps[0])[lane];
      for (const int earlier : row.overlaps) remove(rows_[at(earlier)], gap);
      const Batch left = norm(row.support);
      Batch inverse;
      Batch score;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        inverse[lane] = left[lane] > 1e-12 * length[lane] ? 1 / left[lane] : 0;
        score[lane] = row.move[lane] = gap[lane] * inverse[lane];
      }
      for (std::size_t k = 0; k < row.support.size(); ++k) {
        row.direction[k].fill(0);
        add_product(row.direction[k], work_[at(row.support[k])], inverse);
        add_product(score, row.direction[k], machine.noise(draws_[at(row.support[k])]));
      }
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (inverse[lane] > 0) {
          weights.log[lane] += log_normal_density(score[lane]);
          weights.times(lane, inverse[lane]);
        } else {  // The earlier readings fix this one.
          weights.atoms[lane] += 1;
          weights.times(lane, std::abs(gap[lane]) <= 1e-9 * (std::abs(row.value) + length[lane]) ? 1 : 0);
        }
      }
    }
    for (const Row& row : rows_) {
      for (std::size_t k = 0; k < row.support.size(); ++k) {
        add_product(machine.noise(draws_[at(row.support[k])]), row.direction[k], row.move);
      }
    }
  }

 private:
  struct Row {
    double value = 0;
    std::vector<int> steps{};        // Those between the scores and the reading, last first.
    std::vector<int> support{};      // Indices into `draws_`.
    std::vector<int> overlaps{};     // The earlier rows that share a score with it.
    std::vector<Batch> direction{};  // The unit vector that is new in its gradient, on `support`.
    Batch move{};                    // How far the scores go along that.
  };

  [[gnu::noinline]] static void add_product(Batch& out, const Batch& a, const Batch& b) {
    fill_batch(out, [&](std::size_t lane) { return out[lane] + a[lane] * b[lane]; });
  }

  static bool is_normal(const Formula& step) {
    return step.kind == Formula::Kind::draw && step.family == Family::normal && step.seen == nullptr;
  }

  /// Whether the step is linear in argument `k`, with the others held. Of two factors, the later one counts.
  static bool is_linear(const WrittenFormulas& tape, const Formula& step, std::size_t k) {
    if (step.op == Op::product) {
      const int other = step.args[1 - k];
      return !tape[other].facts.continuous || (tape[step.args[k]].facts.continuous && step.args[k] > other);
    }
    if (step.kind == Formula::Kind::select) return k > 0;
    return step.op == Op::sum || step.op == Op::negate || (k == 0 && (step.op == Op::quotient || is_normal(step)));
  }

  /// Marks the normal draws in which all readings of the part are linear, and all that depends on them. Other
  /// readings that lack noise of their own are solved first, so what they depend on must not move.
  void find_scores(const WrittenFormulas& tape, std::span<const Reading> readings) {
    std::vector<char> above(at(tape.size()));
    std::vector<char> held(above.size());
    for (const Reading& reading : readings) {
      if (reading.in_gaussian_part) above[at(reading.step)] = 1;
      if (!reading.in_gaussian_part && !reading.has_own_noise) held[at(reading.step)] = 1;
    }
    above = tape.with_ancestors(above);
    for (int i = 0; i < tape.size(); ++i) {
      for (std::size_t k = 0; above[at(i)] != 0 && k < tape[i].args.size(); ++k) {
        if (!is_linear(tape, tape[i], k)) held[at(tape[i].args[k])] = 1;
      }
    }
    held = tape.with_ancestors(held);
    moves_.assign(above.size(), 0);
    for (int i = 0; i < tape.size(); ++i) {
      moves_[at(i)] = static_cast<char>(above[at(i)] != 0 && held[at(i)] == 0 && is_normal(tape[i]));
    }
    moves_ = tape.with_descendants(moves_);
  }

  /// It must share a score with other nodes. And where its variance can vanish, no other density may reach it.
  [[nodiscard]] bool belongs(const WrittenFormulas& tape, const Reading& reading) const {
    const std::vector<char> above = tape.ancestors(std::array{reading.step});
    bool shares = false;
    bool all_move = true;
    bool own_move = reading.has_own_noise && !tape[reading.step].facts.has_points();
    for (int i = 0; i <= reading.step; ++i) {
      const Formula& step = tape[i];
      if (above[at(i)] == 0 || step.kind != Formula::Kind::draw || is_count(step.family)) continue;
      const bool moves = moves_[at(i)] != 0;
      shares = shares || (moves && step.node != reading.node);
      all_move = all_move && moves;
      if (step.node == reading.node) own_move = own_move && moves && !tape[step.args[1]].facts.may_vanish();
    }
    return shares && (all_move || own_move);
  }

  /// Whether many noisy readings share a few scores. A proposal fits those well, at a small part of the cost.
  [[nodiscard]] bool is_regression(const WrittenFormulas& tape, std::span<const Reading> readings) const {
    const auto noisy = [&](const Reading& reading) {
      return !reading.in_gaussian_part || (reading.has_own_noise && !tape[reading.step].facts.has_points());
    };
    const int shared = count(draws_) - count(rows_);
    return shared <= 12 && count(rows_) > 2 * shared + 2 && std::all_of(readings.begin(), readings.end(), noisy);
  }

  bool plan(const WrittenFormulas& tape, std::span<const Reading> readings) {
    constexpr std::size_t most_work = 1'000'000;
    constexpr std::size_t most_columns = 50'000;
    std::size_t columns = 0;
    slots_.assign(moves_.size(), -1);
    std::vector<int> others;
    for (const Reading& reading : readings) {
      if (!reading.in_gaussian_part) continue;
      Row row{.value = reading.value};
      const std::vector<char> above = tape.ancestors(std::array{reading.step});
      std::vector<char> used(moves_.size());
      for (int i = reading.step; i >= 0; --i) {
        if (above[at(i)] == 0 || moves_[at(i)] == 0) continue;
        row.steps.push_back(i);
        if (slots_[at(i)] < 0) {
          slots_[at(i)] = count(is_normal(tape[i]) ? draws_ : others);
          (is_normal(tape[i]) ? draws_ : others).push_back(i);
        }
        if (is_normal(tape[i])) used[at(slots_[at(i)])] = 1;
      }
      for (int earlier = 0; earlier < count(rows_); ++earlier) {
        const std::vector<int>& support = rows_[at(earlier)].support;
        if (std::none_of(support.begin(), support.end(), [&](int k) { return used[at(k)] != 0; })) continue;
        row.overlaps.push_back(earlier);
        for (const int k : support) used[at(k)] = 1;
        cost_ += 2 * support.size();
      }
      for (int k = 0; k < count(draws_); ++k) {
        if (used[at(k)] != 0) row.support.push_back(k);
      }
      columns += row.support.size();
      if (cost_ > most_work || columns > most_columns) return false;
      row.direction.resize(row.support.size());
      rows_.push_back(std::move(row));
    }
    for (const int i : others) slots_[at(i)] += count(draws_);
    work_.resize(draws_.size());
    slopes_.resize(draws_.size() + others.size());
    return true;
  }

  /// Puts the reading's gradient in `work_`, by the chain rule from the reading backwards.
  void differentiate(Machine& machine, const Row& row) {
    const auto slope = [&](int i) -> Batch& { return slopes_[at(slots_[at(i)])]; };
    for (const int i : row.steps) slope(i).fill(i == row.steps[0] ? 1 : 0);
    for (const int i : row.steps) {
      const Formula& step = machine.tape()[i];
      const Batch& outer = slope(i);
      const Arguments args = machine.arguments(step);
      if (is_normal(step)) {  // A branch that is not taken may hold NaN.
        Batch& score = work_[at(slots_[at(i)])];
        for (std::size_t k = 0; k < lanes; ++k) score[k] += outer[k] == 0 ? 0 : outer[k] * args[1][k];
      }
      for (std::size_t k = 0; k < args.size(); ++k) {
        if (moves_[at(step.args[k])] != 0)
          pass_back(step, k, args, machine.value(i).data(), outer.data(), slope(step.args[k]));
      }
    }
  }

  /// Takes an earlier row's direction out of the gradient, and its move out of the gap.
  void remove(const Row& row, Batch& gap) {
    Batch along{};
    for (std::size_t k = 0; k < row.support.size(); ++k)
      add_product(along, work_[at(row.support[k])], row.direction[k]);
    for (double& x : along) x = -x;
    for (std::size_t k = 0; k < row.support.size(); ++k)
      add_product(work_[at(row.support[k])], row.direction[k], along);
    add_product(gap, row.move, along);
  }

  [[nodiscard]] Batch norm(const std::vector<int>& support) const {
    Batch sum{};
    for (const int k : support) add_product(sum, work_[at(k)], work_[at(k)]);
    for (double& x : sum) x = std::sqrt(x);
    return sum;
  }

  std::size_t cost_ = 0;
  std::vector<char> moves_;
  std::vector<int> draws_;
  std::vector<int> slots_;  // By step, its place in `slopes_`; the draws come first, as in `draws_` and `work_`.
  std::vector<Row> rows_;
  std::vector<Batch> work_;
  std::vector<Batch> slopes_;
};

}  // namespace mogbn::detail::conditioning
