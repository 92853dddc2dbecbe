#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/numeric/sets.hpp>
#include <mogbn/solver/segments/tables/grid.hpp>
#include <mogbn/solver/segments/tables/kernel.hpp>

namespace mogbn::detail::segments {

/// Finds each variable's prior scale by pushing a few stratified points through the program. The bulk points follow the
/// prior. The tail points have wider noise and take all discrete states alike, to show how far the tails reach.
/// They only place the first cells: no result is computed from them.
class FirstMeshes {
 public:
  static std::vector<Mesh> first_meshes(const Program& program) {
    FirstMeshes maker(program);
    std::vector<Mesh> meshes;
    meshes.reserve(program.steps.size());
    for (int variable = 0; variable < program.size(); ++variable) meshes.push_back(maker.visit(variable));
    return meshes;
  }

 private:
  static constexpr std::size_t bulk_points = 24;  // Enough for a rough scale, which the search corrects.
  static constexpr std::size_t tail_points = 12;  // Only the outermost on each side count.
  static constexpr double tail_noise = 4;         // Takes the outermost tail points to 7 sd.
  static constexpr double bulk_spreads = 4;       // The bulk points of a Gaussian span 4 sd.
  /// The bulk points at which cells end, in 24ths: about one sd apart for a Gaussian.
  static constexpr std::array<std::size_t, 7> edge_ranks{0, 3, 7, 12, 17, 21, 24};

  explicit FirstMeshes(const Program& program)
      : program_(program), values_(program.steps.size()), informed_(program.steps.size()) {
    for (std::size_t v = informed_.size(); v-- > 0;) {
      const Step& step = program.steps[v];
      if (!informed_[v] && !(step.observed && step.kind != Step::Kind::choice)) continue;
      for (const int input : step.inputs) informed_[at(input)] = true;
    }
  }

  Mesh visit(int variable) {
    const Step& step = program_.step(variable);
    if (step.observed) return {.atoms = {*step.observed}};
    Points points{.variables = step.inputs, .crossed = false, .length = bulk_points + tail_points};
    for (const int input : step.inputs) points.columns.emplace_back(values_[at(input)]);
    std::vector<Values> slots = Evaluation::run(program_.formulas, step.slots, points);
    const Values shares = shuffled_shares();
    Values& values = values_[at(variable)] = slots[0];
    for (std::size_t i = 0; i < values.size() && step.kind != Step::Kind::function; ++i) {
      values[i] =
          step.kind == Step::Kind::choice ? pick_state(step, slots, i, shares[i]) : draw(step, slots, i, shares[i]);
    }
    if (step.kind == Step::Kind::choice) {
      Mesh mesh{.atoms = Values(step.slots.size())};
      std::iota(mesh.atoms.begin(), mesh.atoms.end(), 0.0);
      return mesh;
    }
    if (step.categorical) return categories(step);
    confine(step, values, shares);
    return cover(step, values, informed_[at(variable)]);
  }

  /// The middles of equal strata, in an order that is fixed but differs from variable to variable.
  Values shuffled_shares() {
    Values shares;
    for (const std::size_t group : {bulk_points, tail_points}) {
      const std::size_t first = shares.size();
      for (std::size_t i = 0; i < group; ++i) {
        shares.push_back((static_cast<double>(i) + 0.5) / static_cast<double>(group));
        shuffle_ = shuffle_ * 6364136223846793005U + 1442695040888963407U;  // Knuth's; its high bits are the best.
        std::swap(shares.back(), shares[first + (shuffle_ >> 33U) % (i + 1)]);
      }
    }
    return shares;
  }

  static double pick_state(const Step& step, const std::vector<Values>& slots, std::size_t i, double share) {
    Values row;
    for (const Values& slot : slots) row.push_back(slot[i]);
    normalise_row<double>(row, step.logits);
    for (double& p : row) p = p > 0 ? (i < bulk_points ? p : 1) : 0;
    std::partial_sum(row.begin(), row.end(), row.begin());
    return static_cast<double>(std::upper_bound(row.begin(), row.end() - 1, share * row.back()) - row.begin());
  }

  static double draw(const Step& step, const std::vector<Values>& slots, std::size_t i, double share) {
    std::array<double, draw_slots> here{};
    for (std::size_t slot = 0; slot < draw_slots; ++slot) here[slot] = slots[slot][i];
    if (std::isnan(here[noise_slot])) return not_a_number;
    const Kernel kernel = kernel_at(step.noises[static_cast<std::size_t>(here[noise_slot])], here);
    const double tail = std::min(share, 1 - share);
    return kernel.valid()
               ? kernel.quantile(i < bulk_points ? tail : normal_cdf(tail_noise * normal_quantile(tail)), share > 0.5)
               : not_a_number;
  }

  /// Brings points that break the bounds just inside them.
  static void confine(const Step& step, Values& values, const Values& shares) {
    const Range range = allowed_values(step);
    const Values sorted = finite_sorted(std::span(values).first(bulk_points));
    const double spread = sorted.empty() ? 0 : (sorted.back() - sorted.front()) / bulk_spreads;
    const double depth = std::min(spread, range.high - range.low);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i] < range.low) values[i] = range.low + shares[i] * depth;
      if (values[i] > range.high) values[i] = range.high - shares[i] * depth;
    }
  }

  static Values finite_sorted(std::span<const double> values) {
    Values sorted;
    std::copy_if(values.begin(), values.end(), std::back_inserter(sorted),
                 [](double x) { return std::abs(x) < largest_value; });
    std::sort(sorted.begin(), sorted.end());
    return sorted;
  }

  static Mesh categories(const Step& step) {
    Range ends{step.bounds.low, step.bounds.high};
    Values cuts = step.cuts;
    if (step.whole) {
      const Range own = allowed_range(step);
      if (!(own.low < own.high)) return {};
      ends = {std::isinf(ends.low) ? ends.low : own.low, std::isinf(ends.high) ? ends.high : own.high};
      cuts.clear();
      for (const double cut : step.cuts) cuts.insert(cuts.end(), {std::ceil(cut) - 0.5, std::floor(cut) + 0.5});
      sort_unique(cuts);
    }
    Mesh mesh{.cells = {{ends.low, ends.high, Edge::hard, Edge::hard}}};
    for (const double cut : cuts) {
      mesh.cells.back().high = cut;
      mesh.cells.push_back({cut, infinity, Edge::hard, Edge::hard});
    }
    return mesh;
  }

  /// A few cells over the bulk points, and geometric ones out to the tail points. Observed values can outweigh any
  /// prior, so an `informed` variable gets two more on each side, in which a mode beyond a valley shows.
  static Mesh cover(const Step& step, const Values& values, bool informed) {
    constexpr int tail_cells = 4;  // On each side. More would cost each round, and the search splits those that matter.
    constexpr double margin = 1.2;       // Keeps the outermost point off the open end.
    constexpr Range tail_reach{4, 1e3};  // Times the bulk's: past a light tail, and not all the way along a heavy one.
    constexpr std::array informed_reach{2.0, 4.5};  // Times the tail's: 16 and 37 sd, where a Gaussian tail underflows.
    constexpr double most_per_spread = 5;           // Closer edges are chance clusters of points.
    const Range range = allowed_range(step);
    if (!(range.low < range.high)) return {};
    Values core = finite_sorted(std::span(values).first(bulk_points));
    Values all = finite_sorted(values);
    if (all.empty()) all = {std::clamp(0.0, range.low, range.high)};
    if (core.empty() || core.front() == core.back()) core = all;
    const double centre = core[core.size() / 2];
    double spread = (core.back() - core.front()) / bulk_spreads;
    if (!(spread > narrowest_cell * std::abs(centre)))
      spread = std::min((range.high - range.low) / bulk_spreads, centre == 0 ? 1 : std::abs(centre) / bulk_spreads);
    if (step.whole) spread = std::max(spread, 1.0);
    Values edges;
    for (const std::size_t rank : edge_ranks) edges.push_back(core[(core.size() - 1) * rank / edge_ranks.back()]);
    for (const double side : {-1.0, 1.0}) {
      const double inner = std::max(std::abs((side < 0 ? core.front() : core.back()) - centre), spread);
      const double outer = std::clamp(margin * std::abs((side < 0 ? all.front() : all.back()) - centre),
                                      tail_reach.low * inner, tail_reach.high * inner);
      for (int i = 0; i <= tail_cells; ++i)
        edges.push_back(centre + side * inner * std::pow(outer / inner, 1.0 * i / tail_cells));
      if (!informed) continue;
      for (const double reach : informed_reach) edges.push_back(centre + side * reach * outer);
    }
    std::sort(edges.begin(), edges.end());
    const bool low_closed = edges.front() <= range.low + spread;
    const bool high_closed = edges.back() >= range.high - spread;
    const Cell whole{low_closed ? range.low : edges.front(), high_closed ? range.high : edges.back(),
                     low_closed ? Edge::hard : Edge::open, high_closed ? Edge::hard : Edge::open};
    const double least = std::min(spread, whole.width() / bulk_spreads) / most_per_spread;
    std::erase_if(edges, [&](double x) { return x < whole.low + least || x > whole.high - least; });
    edges.erase(std::unique(edges.begin(), edges.end(), [&](double a, double b) { return b - a < least; }),
                edges.end());
    Mesh mesh{.whole = step.whole};
    append_pieces(mesh.cells, whole, edges);
    mesh.snap();
    mesh.assert_ordered();
    return mesh;
  }

  const Program& program_;
  std::vector<Values> values_;
  std::vector<bool> informed_;
  std::uint64_t shuffle_ = 1;
};

}  // namespace mogbn::detail::segments
