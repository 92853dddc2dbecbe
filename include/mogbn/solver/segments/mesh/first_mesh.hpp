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
#include <mogbn/solver/segments/tables/grid.hpp>
#include <mogbn/solver/segments/tables/kernel.hpp>

namespace mogbn::detail::segments {

/// Finds each variable's prior scale by pushing a few stratified points through the program. The tame points follow the
/// prior. The wild ones have four times its noise and take all discrete states alike, to show how far the tails reach.
/// They only place the first cells: no result is computed from them.
class FirstMeshes {
 public:
  static std::vector<Mesh> first_meshes(const Program& program) {
    FirstMeshes scout(program);
    std::vector<Mesh> meshes;
    meshes.reserve(program.steps.size());
    for (int variable = 0; variable < program.size(); ++variable) meshes.push_back(scout.visit(variable));
    return meshes;
  }

 private:
  static constexpr std::size_t tame = 24;
  static constexpr std::size_t wild = 12;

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
    Points points{.variables = step.inputs, .crossed = false, .length = tame + wild};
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
    for (const std::size_t group : {tame, wild}) {
      const std::size_t first = shares.size();
      for (std::size_t i = 0; i < group; ++i) {
        shares.push_back((static_cast<double>(i) + 0.5) / static_cast<double>(group));
        shuffle_ = shuffle_ * 6364136223846793005U + 1442695040888963407U;
        std::swap(shares.back(), shares[first + (shuffle_ >> 33U) % (i + 1)]);
      }
    }
    return shares;
  }

  static double pick_state(const Step& step, const std::vector<Values>& slots, std::size_t i, double share) {
    Values row;
    for (const Values& slot : slots) row.push_back(slot[i]);
    normalise_row<double>(row, step.logits);
    for (double& p : row) p = p > 0 ? (i < tame ? p : 1) : 0;
    std::partial_sum(row.begin(), row.end(), row.begin());
    return static_cast<double>(std::upper_bound(row.begin(), row.end() - 1, share * row.back()) - row.begin());
  }

  static double draw(const Step& step, const std::vector<Values>& slots, std::size_t i, double share) {
    std::array<double, draw_slots> here{};
    for (std::size_t slot = 0; slot < draw_slots; ++slot) here[slot] = slots[slot][i];
    if (std::isnan(here[noise_slot])) return not_a_number;
    const Kernel kernel(step.noises[static_cast<std::size_t>(here[noise_slot])], here);
    const double tail = std::min(share, 1 - share);
    return kernel.valid() ? kernel.quantile(i < tame ? tail : normal_cdf(4 * normal_quantile(tail)), share > 0.5)
                          : not_a_number;
  }

  static Range allowed(const Step& step) {
    return {std::max(step.range.low, step.bounds.low), std::min(step.range.high, step.bounds.high)};
  }

  /// Brings points that break the bounds just inside them.
  static void confine(const Step& step, Values& values, const Values& shares) {
    const Range range = allowed(step);
    const Values sorted = finite_sorted(std::span(values).first(tame));
    const double spread = sorted.empty() ? 0 : (sorted.back() - sorted.front()) / 4;
    const double depth = std::min(spread, range.high - range.low);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i] < range.low) values[i] = range.low + shares[i] * depth;
      if (values[i] > range.high) values[i] = range.high - shares[i] * depth;
    }
  }

  static Values finite_sorted(std::span<const double> values) {
    Values sorted;
    std::copy_if(values.begin(), values.end(), std::back_inserter(sorted),
                 [](double x) { return std::abs(x) < 1e150; });
    std::sort(sorted.begin(), sorted.end());
    return sorted;
  }

  static Mesh categories(const Step& step) {
    Mesh mesh{.cells = {{step.bounds.low, step.bounds.high, Edge::hard, Edge::hard}}};
    for (const double cut : step.cuts) {
      mesh.cells.back().high = cut;
      mesh.cells.push_back({cut, infinity, Edge::hard, Edge::hard});
    }
    return mesh;
  }

  /// A few cells over the tame points, and geometric ones out to the wild. Observed values can outweigh any prior, so
  /// an `informed` variable gets two more on each side, in which a mode beyond a valley shows.
  static Mesh cover(const Step& step, const Values& values, bool informed) {
    const Range range = allowed(step);
    if (!(range.low < range.high)) return {};
    Values core = finite_sorted(std::span(values).first(tame));
    Values all = finite_sorted(values);
    if (all.empty()) all = {std::clamp(0.0, range.low, range.high)};
    if (core.empty() || core.front() == core.back()) core = all;
    const double centre = core[core.size() / 2];
    double spread = (core.back() - core.front()) / 4;
    if (!(spread > 1e-13 * std::abs(centre)))
      spread = std::min((range.high - range.low) / 4, centre == 0 ? 1 : std::abs(centre) / 4);
    Values edges;
    for (std::size_t i = 0; i <= 6; ++i)
      edges.push_back(core[(core.size() - 1) * std::array<std::size_t, 7>{0, 3, 7, 12, 17, 21, 24}[i] / 24]);
    for (const double side : {-1.0, 1.0}) {
      const double near = std::max(std::abs((side < 0 ? core.front() : core.back()) - centre), spread);
      const double far =
          std::clamp(1.2 * std::abs((side < 0 ? all.front() : all.back()) - centre), 4 * near, 1e3 * near);
      for (int i = 0; i <= 4; ++i) edges.push_back(centre + side * near * std::pow(far / near, i / 4.0));
      if (informed) edges.insert(edges.end(), {centre + side * 2 * far, centre + side * 4.5 * far});
    }
    std::sort(edges.begin(), edges.end());
    const bool low_closed = edges.front() <= range.low + spread;
    const bool high_closed = edges.back() >= range.high - spread;
    const Cell whole{low_closed ? range.low : edges.front(), high_closed ? range.high : edges.back(),
                     low_closed ? Edge::hard : Edge::open, high_closed ? Edge::hard : Edge::open};
    const double least = std::min(spread, whole.width() / 4) / 5;
    std::erase_if(edges, [&](double x) { return x < whole.low + least || x > whole.high - least; });
    edges.erase(std::unique(edges.begin(), edges.end(), [&](double a, double b) { return b - a < least; }),
                edges.end());
    Mesh mesh;
    append_pieces(mesh.cells, whole, edges);
    return mesh;
  }

  const Program& program_;
  std::vector<Values> values_;
  std::vector<bool> informed_;
  std::uint64_t shuffle_ = 1;
};

}  // namespace mogbn::detail::segments
