#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/solver/answer.hpp>
#include <mogbn/solver/segments/refine/refinement.hpp>

// A solution, in the user's own nodes.
namespace mogbn::detail::segments {

/// The share of the tolerance that writing the posteriors as mixtures may take.
inline constexpr double readout_share = 0.1;

/// What that leaves for the cells.
inline double cells_tolerance(const SolverOptions& options) {
  return (options.mixtures ? 1 - readout_share : 1) * options.tolerance;
}

/// For each node with segments: what was cut into cells, and into how many.
inline std::vector<SegmentedNode> approximations_of(const Model& model, const Program& program, const Base& base,
                                                    int parts) {
  struct Use {
    std::size_t cells = 0;
    bool fitted = false;
    bool varying = false;
    bool linearised = false;
  };
  std::map<int, Use> uses;
  for (std::size_t v = 0; v < program.steps.size(); ++v) {
    const Step& step = program.steps[v];
    const Mesh& mesh = base.meshes[v];
    const auto is_wide = [&](const Cell& cell) { return !mesh.whole || (cell.width() > 1 && !cell.guard); };
    if (!step.is_segmented() || std::ranges::none_of(mesh.cells, is_wide)) continue;
    Use& use = uses[step.node];
    use.cells += mesh.atoms.size();
    for (const Cell& cell : mesh.cells)
      use.cells += cell.pin || cell.guard || !is_wide(cell) ? 1 : at(std::max(parts, 1));
    use.linearised = use.linearised || step.kind == Step::Kind::function;
    use.varying = use.varying || (step.kind == Step::Kind::draw && program.width_of(step.slots[factor_slot]) > 0);
    for (const Noise& noise : step.noises) use.fitted = use.fitted || noise.family != Family::normal;
  }
  std::vector<SegmentedNode> all;
  for (const auto& [node, use] : uses) {
    std::string how = use.fitted ? "non-Gaussian density in segments" : "segments";
    if (use.varying) how += ", with a variance for each segment of its parents";
    if (use.linearised) how += ", piecewise linear";
    all.push_back({model.node(node).name, std::move(how), use.cells});
  }
  return all;
}

/// The error of target `i`, before the read-out.
inline double error_of(const Solution& solution, std::size_t i) {
  return solution.target_errors.empty() ? solution.error : solution.target_errors[i];
}

/// `order` says how many of its first two moments exist. The result's error is that of the read-out alone.
inline TargetAnswer<double> target_answer(const Model& model, const Program& program, const TargetMap& target,
                                          const Histogram& histogram, int order, const SolverOptions& options) {
  TargetAnswer<double> answer{model.shared(target.node)};
  if (answer.node->is_discrete()) return {std::move(answer.node), histogram.masses};
  answer.mean = order == 0 ? not_a_number : target.offset + target.scale * histogram.mean;
  answer.sd =
      order == 2 ? std::abs(target.scale) * std::sqrt(histogram.variance) : (order == 1 ? infinity : not_a_number);
  const SmoothCdf smooth = smooth_cdf(histogram);
  const std::vector<Component<double>> points = point_masses(histogram);
  answer.outline = std::make_shared<const Outline>(smooth, points,
                                                   Outline::Placement{target.offset, target.scale, histogram.mesh.whole,
                                                                      allowed_values(program.step(target.variable))});
  if (!options.mixtures) return answer;
  const double own = readout_share * options.tolerance;
  Readout::Result readout =
      histogram.mesh.whole ? Readout::of_count(smooth, points, own) : Readout::run(smooth, points, own);
  for (Component<double>& part : readout.components)
    part = {part.weight, target.offset + target.scale * part.mean, std::abs(target.scale) * part.sd};
  answer.mixture = Mixture<double>(std::move(readout.components));
  answer.error = readout.error;
  return answer;
}

/// `target_errors` may be empty, and then each target has the whole `error`.
inline Answer<double> answer_of(const Model& model, const Program& program, const Estimate& estimate,
                                const std::vector<int>& orders, double error, std::vector<SegmentedNode> segmented,
                                const SolverOptions& options, const Values& target_errors = {}) {
  constexpr double rounding = 1e-15;  // Any more is mass that was left out, as in the tail of a count.
  const bool exact = segmented.empty() && error < rounding;
  Answer<double> answer{.route = exact ? Route::exact : Route::segments, .segmented = std::move(segmented)};
  if (std::ranges::any_of(program.steps, &Step::has_evidence)) answer.log_evidence = estimate.log_evidence;
  double readout_error = 0;
  answer.targets.reserve(orders.size());
  for (std::size_t i = 0; i < orders.size(); ++i) {
    // A moment that seems not to exist, without a proof, is given as far as it was followed.
    const double proven = program.targets[i].tail_order;
    const int order = std::max(orders[i], proven > 2 ? 2 : static_cast<int>(proven > 1));
    TargetAnswer<double>& target = answer.targets.emplace_back(
        target_answer(model, program, program.targets[i], estimate.targets[i], order, options));
    if (order > orders[i]) target.error = 1;
    readout_error = std::max(readout_error, target.error);
    target.error += target_errors.empty() ? error : target_errors[i];
  }
  answer.error_estimate = exact ? 0 : std::min(error + readout_error, 1.0);
  answer.converged = answer.error_estimate <= options.tolerance;
  return answer;
}

inline Answer<double> answer_of(const Model& model, const Program& program, const Solution& solution,
                                const SolverOptions& options) {
  return answer_of(model, program, solution.estimate, solution.orders, solution.error,
                   approximations_of(model, program, solution.base, solution.parts), options, solution.target_errors);
}

}  // namespace mogbn::detail::segments
