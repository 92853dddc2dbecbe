#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include <mogbn/solver/conditioning/points/sobol_rule.hpp>
#include <mogbn/solver/conditioning/simulation/domain_proof.hpp>
#include <mogbn/solver/conditioning/simulation/fault.hpp>
#include <mogbn/solver/conditioning/simulation/simulated.hpp>

namespace mogbn::detail {

namespace conditioning {

/// A node that leaves a domain by itself, and not through a parent.
struct Fault {
  double weight = 0;
  double heaviest = 0;
  std::string text{};
};

/// Samples the suspects, from a proposal so wide that a few hundred samples reach 1e-4 into any tail. Only if one of
/// them leaves a domain are more drawn, to weigh the fault. The faults' weights are probabilities.
inline std::map<int, Fault> sample_domains(const Model& model, const Observations& observations,
                                           const std::vector<int>& suspects) {
  std::vector<char> marks(at(model.size()));
  for (const int node : suspects) marks[at(node)] = 1;
  std::vector<int> nodes;
  for (auto node = model.order().rbegin(); node != model.order().rend(); ++node) {
    if (marks[at(*node)] == 0) continue;
    nodes.push_back(*node);
    for (const auto parents : {model.given(*node), model.inputs(*node)}) {
      for (const int parent : parents) {
        const Observation* const seen = observation_of(observations, parent);
        if (seen == nullptr || !seen->fixes()) marks[at(parent)] = 1;
      }
    }
  }
  std::reverse(nodes.begin(), nodes.end());
  Simulator simulator(model, observations, nodes, suspects, Readings::ignored, std::numeric_limits<std::size_t>::max());
  Exploration proposal(simulator);
  proposal.set({{1, 0, 3}, {1, 0.5, 1}, {2, 0.2, 3}, {4, 0.5, 1}});
  double total = 0;
  double lost = 0;
  std::map<int, Fault> faults;
  std::uint32_t blocks = proposal.cycle();
  for (std::uint32_t block = 0; block < blocks; ++block) {
    proposal.draw(0, block, false);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (!simulator.weights().is_positive(lane)) continue;
      const double weight = std::exp(simulator.weights().log[lane]);
      total += weight;
      for (std::size_t j = 0; j < suspects.size(); ++j) {
        const int step = simulator.outputs()[j];
        if (!std::isnan(simulator.machine().value(step)[lane])) continue;
        Fault& fault = faults[suspects[j]];
        if (weight > fault.heaviest) fault = {fault.weight, weight, describe_fault(simulator.machine(), step, lane)};
        fault.weight += weight;
        lost += weight;
        break;
      }
    }
    if (block + 1 == blocks && blocks < 512 && lost > total * negligible / 100 && lost < total / 10) blocks *= 8;
  }
  for (auto& [node, fault] : faults) fault.weight /= total;
  return lost > negligible * total ? faults : std::map<int, Fault>();
}

/// Whether the evidence that does not depend on a node keeps it in its domains. Throws if it leaves them under that
/// too.
inline bool is_kept_in_domains(const Model& model, const Observations& observations, int node) {
  constexpr std::uint32_t cycles = 2;
  std::vector<bool> below(at(model.size()));
  const auto is_below = [&](int other) { return below[at(other)]; };
  for (const int other : model.order())
    below[at(other)] = other == node || std::ranges::any_of(model.given(other), is_below) ||
                       std::ranges::any_of(model.inputs(other), is_below);
  Observations others = observations;
  std::erase_if(others, [&](const Observation& seen) { return is_below(seen.node); });
  const Task given = bind_evidence(model, others, {}, relevant_nodes(model, others, {node}));
  const int own = given.model.number(model.node(node).name);
  const std::vector<int> labels = connected_parts(given.model, [](int /*parent*/) { return true; });
  std::vector<bool> marks(labels.size());
  for (std::size_t other = 0; other < marks.size(); ++other) marks[other] = labels[other] == labels[at(own)];
  const Task part = bind_evidence(given.model, given.observations, {own}, marks);
  if (part.observations.empty()) return false;
  const SolverOptions options{.mixtures = false};
  const std::function<bool()> always = [] { return true; };
  Simulated simulated(part, Readings::gaussian, options.max_bytes);
  SobolRule points(simulated, {}, options.seed, always);
  if (!points.fit(&simulated.tilts(), options, 1 / negligible, false)) return true;  // For the solvers to say.
  while (points.cycles() < cycles) points.advance();
  points.tally().check_faults();
  return true;
}

}  // namespace conditioning

/// Throws a `ModelError` if one of the relevant nodes, which must include their ancestors, leaves the domain of a
/// function or a parameter, or has a row that is no distribution, with a probability above 1e-4. That probability is
/// given the evidence on all nodes that do not depend on that one.
inline void check_domains(const Model& model, const Observations& observations, const std::vector<bool>& relevant) {
  conditioning::DomainProof proof(model, observations);
  std::vector<int> suspects;
  for (const int node : model.order()) {
    if (relevant[at(node)] && !proof.proves(node)) suspects.push_back(node);
  }
  if (suspects.empty()) return;
  conditioning::Fault worst;
  double total = 0;
  for (const auto& [node, fault] : conditioning::sample_domains(model, observations, suspects)) {
    if (conditioning::is_kept_in_domains(model, observations, node)) continue;
    total += fault.weight;
    if (fault.weight > worst.weight) worst = fault;
  }
  conditioning::refuse_fault(worst.text, total);
}

}  // namespace mogbn::detail
