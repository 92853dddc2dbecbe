#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/solver/segments/mesh/lattice.hpp>
#include <mogbn/solver/segments/tables/shapes.hpp>

// What a variable's own distribution asks of its mesh: its point masses, and the places where its density jumps.
namespace mogbn::detail::segments {

/// With more point masses than this, they are counted to the cells that hold them.
inline constexpr std::size_t most_atoms = 4096;

/// Collects the point masses, the ends of the supports and the extent of a step's shapes.
struct FeatureSink {
  static constexpr double count_spreads = 9;  // A count reaches so far that no mass to speak of is left,
  static constexpr double count_margin = 20;  // and this much farther up, for the long tail of one with a small mean.
  static constexpr double prior_spreads = 4;  // Cells cover the bulk of each row of a prior; the search does the rest.

  bool is_prior;
  Values atoms{};
  Values edges{};
  Range counts{infinity, -infinity};
  Range reach{infinity, -infinity};
  std::vector<Bulk> bulks{};

  void point(double x, double /*weight*/) {
    if (std::isfinite(x) && (atoms.empty() || atoms.back() != x)) atoms.push_back(x);
  }
  void ramp(const Ramp& /*ramp*/, double /*weight*/) {}

  void kernel(const Kernel& kernel, double width, double /*weight*/) {
    const Range support = kernel.support();
    const auto [centre, spread] = kernel.bulk();
    if (is_count(kernel.family())) {
      counts = hull(counts, {std::max(0.0, std::floor(centre - count_spreads * spread)),
                             std::min(support.high, std::ceil(centre + count_spreads * spread + count_margin))});
      if (is_prior) bulks.push_back({centre, spread});
    } else if (width == 0) {
      for (const double end : {support.low, support.high}) {
        if (std::isfinite(end)) edges.push_back(end);
      }
      if (!is_prior) return;
      reach = hull(reach, {centre - prior_spreads * spread, centre + prior_spreads * spread});
      bulks.push_back({centre, spread});
    }
  }
};

/// Values that differ by rounding alone become one.
inline void sort_distinct(Values& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end(), [](double a, double b) { return nearly_equal(a, b); }),
               values.end());
}

/// Adds cells beyond an open end, out to `x` or to the end of the step's range.
inline void extend(Mesh& mesh, const Step& step, bool up, double x) {
  constexpr double overshoot = 0.25;  // An end that is only this share farther is reached at once, without a sliver.
  Cell& last = up ? mesh.cells.back() : mesh.cells.front();
  Edge& edge = up ? last.high_edge : last.low_edge;
  if (edge != Edge::open || !(up ? x > last.high : x < last.low) || !(std::abs(x) < largest_value)) return;
  edge = Edge::soft;
  const double end = up ? allowed_range(step).high : allowed_range(step).low;
  const double beyond = x + (x - last.end(up)) * overshoot;
  const bool closes = up ? beyond >= end : beyond <= end;
  const Edge outer = closes ? Edge::hard : Edge::open;
  if (up) {
    mesh.cells.push_back({last.high, closes ? end : x, Edge::soft, outer});
  } else {
    mesh.cells.insert(mesh.cells.begin(), {closes ? end : x, last.low, outer, Edge::soft});
  }
  mesh.snap();
}

inline void set_atoms(Mesh& mesh, const Step& step, FeatureSink& found) {
  Values& atoms = found.atoms;
  sort_unique(atoms);
  if (atoms.size() > most_atoms + 1 && !step.categorical) sort_distinct(atoms);
  if (atoms.size() > most_atoms + 1 && !step.categorical) atoms.clear();
  mesh.atoms.clear();
  mesh.dropped.clear();
  for (const double x : atoms) {
    const auto is_near = [x](double threshold) { return nearly_equal(x, threshold); };
    const bool matters = !step.categorical || std::any_of(step.cuts.begin(), step.cuts.end(), is_near) ||
                         is_near(step.bounds.low) || is_near(step.bounds.high);
    if (matters) (step.bounds.contains(x) ? mesh.atoms : mesh.dropped).push_back(x);
  }
}

/// The images of the hard edges of a function's one input with wide cells, where its density jumps or is infinite.
inline Values images_of_edges(const Step& step, const Grid& grid, std::span<const Mesh> meshes) {
  std::size_t stride = 1;
  std::size_t inner = 1;
  std::size_t along = 0;
  for (std::size_t i = step.inputs.size(); i-- > 0;) {
    if (grid.axis(i).is_extended()) {
      along = i;
      inner = stride;
    }
    stride *= grid.axis(i).states.size();
  }
  const std::vector<Cell>& cells = meshes[at(step.inputs[along])].cells;
  Values images;
  std::size_t row = 0;
  Range ends{not_a_number, not_a_number};
  const auto visit = [&](const Box& box) {
    if (box.dimensions != 1) return;
    ends = {std::isnan(ends.low) ? grid.value(0, box.corners[0]) : ends.low, grid.value(0, box.corners[1])};
  };
  grid.for_each_row(visit, [&] {
    const std::size_t k = row++ / inner % grid.axis(along).states.size();
    if (k < cells.size() && ends.low != ends.high) {
      if (cells[k].low_edge == Edge::hard && std::isfinite(ends.low)) images.push_back(ends.low);
      if (cells[k].high_edge == Edge::hard && std::isfinite(ends.high)) images.push_back(ends.high);
    }
    ends = {not_a_number, not_a_number};
  });
  return images;
}

/// Of too many edges, which ascend, the first `most` that lie at point masses. There a limit cuts a density off, as in
/// a sum of capped losses, and a cell across that step would spill mass past the limit at every resolution.
inline Values edges_at_atoms(const Values& edges, const Values& atoms, std::size_t most) {
  constexpr double slack = 1e-8;  // An edge is the image of a point just inside its cell.
  Values kept;
  for (const double atom : atoms) {
    const auto above = std::ranges::lower_bound(edges, atom - slack * std::abs(atom));
    if (above != edges.end() && nearly_equal(*above, atom, slack)) kept.push_back(atom);
    if (kept.size() == most) break;
  }
  return kept;
}

/// Gives a narrow row of a prior cells of its own, so that it cannot hide in a wide one.
inline void uncover(Mesh& mesh, Bulk bulk) {
  constexpr std::array cut_spreads{-5.0, -2.5, -1.0, 1.0, 2.5, 5.0};  // The bulk, its flanks and its tails.
  const std::size_t k = mesh.cell_after(bulk.centre);
  if (k == mesh.cells.size() || mesh.cells[k].pin || !(mesh.cells[k].width() > cut_spreads.back() * bulk.spread))
    return;
  Values cuts;
  for (const double z : cut_spreads) cuts.push_back(bulk.centre + z * bulk.spread);
  std::vector<Cell> pieces;
  append_pieces(pieces, mesh.cells[k], cuts);
  mesh.cells.insert(mesh.cells.erase(mesh.cells.begin() + static_cast<std::ptrdiff_t>(k)), pieces.begin(),
                    pieces.end());
  mesh.snap();
}

/// A count gets a cell for each of its values, which is exact, as long as its table stays small.
inline void cover_counts(Mesh& mesh, const Step& step, Range counts, std::size_t rows) {
  constexpr double most_values = 1024;  // A function of two such counts has a million rows.
  constexpr double most_entries = 32768;
  extend(mesh, step, false, counts.low - 0.5);
  extend(mesh, step, true, counts.high + 0.5);
  const Range allowed = allowed_values(step);
  counts = {std::max(counts.low, allowed.low), std::min(counts.high, allowed.high)};
  if (counts.low <= counts.high &&
      counts.high - counts.low < std::min(most_values, most_entries / static_cast<double>(rows)))
    dissolve(mesh, counts);
}

/// Brings the mesh of an unobserved continuous step up to date with the meshes of its inputs.
inline void discover(const Program& program, int variable, const Grid& grid, std::span<Mesh> meshes) {
  constexpr std::size_t most_edges = 24;  // More would multiply the cells, and each would matter little.
  constexpr std::size_t repeats = 8;      // An end of the support that moves with a segmented input is met less often.
  const Step& step = program.step(variable);
  const int width = program.width(step.inputs);
  FeatureSink found{width == 0};
  Values fixed_ends;  // Of the rows in which each input has a single value, as a count has. The first rows come first.
  const auto visit = [&](const Box& box) {
    const std::size_t known = found.edges.size();
    add_shapes(found, program, step, grid, box);
    for (std::size_t i = known; width > 0 && box.dimensions == 0 && i < found.edges.size(); ++i) {
      if (fixed_ends.size() < most_edges && std::ranges::count(fixed_ends, found.edges[i]) == 0)
        fixed_ends.push_back(found.edges[i]);
    }
  };
  grid.for_each_row(visit, [] {});
  Mesh& mesh = meshes[at(variable)];
  set_atoms(mesh, step, found);
  if (!step.is_segmented() || mesh.cells.empty()) return;
  extend(mesh, step, false, found.reach.low);
  extend(mesh, step, true, found.reach.high);
  for (std::size_t i = 0; found.bulks.size() <= most_edges && i < found.bulks.size(); ++i)
    uncover(mesh, found.bulks[i]);
  if (step.whole) {
    cover_counts(mesh, step, found.counts, grid.rows());
    return isolate_ends(mesh);
  }
  Values edges;
  if (step.kind == Step::Kind::function && grid.count_extended() == 1) edges = images_of_edges(step, grid, meshes);
  // The density of a product is infinite at 0 where both factors pass through it.
  if (step.kind == Step::Kind::function && width == 2 && program.formulas[step.slots[0]].op == Op::product)
    edges.push_back(0);
  std::sort(found.edges.begin(), found.edges.end());
  for (std::size_t i = 0; i < found.edges.size(); ++i) {
    if (width == 0 ||
        (i >= repeats && found.edges[i] == found.edges[i - repeats] && step.noises.size() + step.inputs.size() > 2))
      edges.push_back(found.edges[i]);
  }
  sort_distinct(edges);
  if (edges.size() > most_edges) edges = edges_at_atoms(edges, mesh.atoms, most_edges);
  for (const double edge : edges) mesh.mark(edge, Edge::hard);
  for (const double end : fixed_ends) mesh.mark(end, Edge::hard);
}

}  // namespace mogbn::detail::segments
