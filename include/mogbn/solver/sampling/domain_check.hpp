#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include <mogbn/solver/sampling/domain_proof.hpp>
#include <mogbn/solver/sampling/fault.hpp>
#include <mogbn/solver/sampling/proposal.hpp>

namespace mogbn::detail {

namespace sampling {

/// Samples the suspects, from a proposal so wide that a few hundred samples reach 1e-4 into any tail. Only if one of
/// them leaves a domain are more drawn, to weigh the fault.
inline void sample_domains(const Model& model, const Observations& observations, const std::vector<int>& suspects) {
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
  Proposal proposal(simulator);
  proposal.set(exploring_pieces(proposal, 2));
  double total = 0;
  double lost = 0;
  double heaviest = 0;
  std::string fault;
  std::uint32_t blocks = proposal.cycle();
  for (std::uint32_t block = 0; block < blocks; ++block) {
    proposal.draw(0, block, false);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (!simulator.weights().is_positive(lane)) continue;
      const double weight = std::exp(simulator.weights().log[lane]);
      total += weight;
      for (const int step : simulator.outputs()) {
        if (!std::isnan(simulator.machine().value(step)[lane])) continue;
        if (weight > heaviest) fault = describe_fault(simulator.machine(), step, lane);
        heaviest = std::max(heaviest, weight);
        lost += weight;
        break;
      }
    }
    if (block + 1 == blocks && blocks < 512 && lost > total * negligible / 100 && lost < total / 10) blocks *= 8;
  }
  if (lost > 0) refuse_fault(fault, lost / total);
}

}  // namespace sampling

/// Throws a `ModelError` if one of the relevant nodes, which must include their ancestors, leaves the domain of a
/// function or a parameter, or has a row that is no distribution, with a probability above 1e-4. That probability is
/// under the prior, with observed nodes held at their values or inside their intervals.
inline void check_domains(const Model& model, const Observations& observations, const std::vector<bool>& relevant) {
  sampling::DomainProof proof(model, observations);
  std::vector<int> suspects;
  for (const int node : model.order()) {
    if (relevant[at(node)] && !proof.proves(node)) suspects.push_back(node);
  }
  if (!suspects.empty()) sampling::sample_domains(model, observations, suspects);
}

}  // namespace mogbn::detail
