#pragma once

#include <string>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/solver/segments/program/compile.hpp>

namespace parts {

/// The steps of a network that must outlive them. `observations` are of nodes without children.
inline mogbn::detail::segments::Program steps_of(const mogbn::Network<>& net, const std::vector<std::string>& targets,
                                                 const mogbn::detail::Observations& observations = {}) {
  const mogbn::detail::Model& model = mogbn::detail::model_of(net);
  std::vector<int> numbers;
  numbers.reserve(targets.size());
  for (const std::string& name : targets) numbers.push_back(model.number(name));
  return mogbn::detail::segments::StepCompiler::run(model, observations, numbers);
}

inline mogbn::detail::Observation value_of(int node, double value) {
  return {.node = node, .kind = mogbn::detail::Observation::Kind::value, .value = value};
}

}  // namespace parts
