#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/posterior.hpp>
#include <mogbn/solver/segments/refine/readout.hpp>
#include <mogbn/solver/segments/refine/refinement.hpp>

// A solution, in the user's own nodes.
namespace mogbn::detail::segments {

/// The share of the tolerance that writing the posteriors as mixtures may take.
inline constexpr double readout_share = 0.1;

/// For each node with segments: the constructions that stand for it, and their components.
inline std::vector<Approximation> approximations_of(const Model& model, const Program& program, const Base& base,
                                                    int parts) {
  struct Use {
    std::size_t components = 0;
    bool fitted = false;
    bool varying = false;
    bool linearised = false;
  };
  std::map<int, Use> uses;
  for (std::size_t v = 0; v < program.steps.size(); ++v) {
    const Step& step = program.steps[v];
    const Mesh& mesh = base.meshes[v];
    if (!step.is_segmented() || mesh.cells.empty()) continue;
    Use& use = uses[step.node];
    use.components += mesh.atoms.size();
    for (const Cell& cell : mesh.cells) use.components += cell.pin || cell.guard ? 1 : at(std::max(parts, 1));
    use.linearised = use.linearised || step.kind == Step::Kind::function;
    use.varying = use.varying || (step.kind == Step::Kind::draw && program.width_of(step.slots[factor_slot]) > 0);
    for (const Noise& noise : step.noises) use.fitted = use.fitted || noise.family != Family::normal;
  }
  std::vector<Approximation> all;
  for (const auto& [node, use] : uses) {
    std::string how = use.fitted ? "non-Gaussian density in segments" : "segments";
    if (use.varying) how += ", with a variance for each segment of its parents";
    if (use.linearised) how += ", piecewise linear";
    all.push_back({model.node(node).name, std::move(how), use.components});
  }
  return all;
}

inline Marginal<double> continuous_marginal(const Model& model, const TargetMap& target, const Histogram& histogram,
                                            int order, const Options& options, double& readout_error) {
  const double mean = order == 0 ? not_a_number : target.offset + target.scale * histogram.mean;
  const double sd =
      order == 2 ? std::abs(target.scale) * std::sqrt(histogram.variance) : (order == 1 ? infinity : not_a_number);
  if (!options.mixtures) return ContinuousMarginal<double>(model.shared(target.node), mean, sd);
  Readout::Result readout = Readout::run(histogram, readout_share * options.tolerance);
  readout_error = std::max(readout_error, readout.error);
  for (Component<double>& part : readout.components)
    part = {part.weight, target.offset + target.scale * part.mean, std::abs(target.scale) * part.sd};
  return ContinuousMarginal<double>(model.shared(target.node), mean, sd,
                                    Mixture<double>(std::move(readout.components)));
}

inline Answer<double> answer_of(const Model& model, const Program& program, const Estimate& estimate,
                                const std::vector<int>& orders, double error, std::vector<Approximation> approximations,
                                const Options& options) {
  const bool exact = approximations.empty() && error < 1e-15;
  Answer<double> answer{.method = exact ? Method::exact : Method::mixture, .approximations = std::move(approximations)};
  if (std::any_of(program.steps.begin(), program.steps.end(), [](const Step& step) { return step.has_evidence(); })) {
    answer.log_evidence = estimate.log_evidence;
  }
  double readout_error = 0;
  answer.marginals.reserve(orders.size());
  for (std::size_t i = 0; i < orders.size(); ++i) {
    const TargetMap& target = program.targets[i];
    const Node& node = model.node(target.node);
    if (node.is_discrete()) {
      answer.marginals.emplace_back(DiscreteMarginal<double>(model.shared(target.node), estimate.targets[i].masses));
      continue;
    }
    answer.marginals.push_back(
        continuous_marginal(model, target, estimate.targets[i], orders[i], options, readout_error));
    if (orders[i] < 2) {
      answer.warnings.push_back(concat("node '", node.name, "': its tails are so heavy that its ",
                                       orders[i] == 0 ? "mean and sd do" : "sd does", " not exist; use its quantiles"));
    }
  }
  answer.error_estimate = exact ? 0 : std::min(error + readout_error, 1.0);
  answer.converged = answer.error_estimate <= options.tolerance;
  return answer;
}

inline Answer<double> answer_of(const Model& model, const Program& program, const Solution& solution,
                                const Options& options) {
  return answer_of(model, program, solution.estimate, solution.orders, solution.error,
                   approximations_of(model, program, solution.base, solution.parts), options);
}

}  // namespace mogbn::detail::segments
