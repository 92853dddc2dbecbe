#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

#include <mogbn/solver/conditioning/domain_check.hpp>

namespace mogbn::detail::conditioning {

/// One column of draws for each node, a state as its number. The negligible share that leaves a domain is left out.
inline std::vector<std::vector<double>> draw_prior(const Model& model, std::size_t count, std::uint64_t seed) {
  const Observations none;
  check_domains(model, none, std::vector<bool>(at(model.size()), true));
  std::vector<int> nodes(at(model.size()));
  std::iota(nodes.begin(), nodes.end(), 0);
  Simulator simulator(model, none, model.order(), nodes, Readings::weighed, std::numeric_limits<std::size_t>::max());
  Exploration prior(simulator);
  Machine& machine = simulator.machine();
  std::vector<std::vector<double>> columns(nodes.size());
  for (std::vector<double>& column : columns) column.reserve(count);
  std::vector<std::size_t> kept;
  std::size_t lost = 0;
  for (std::uint32_t block = 0; !columns.empty() && columns[0].size() < count; ++block) {
    prior.draw(seed, block, false);
    kept.resize(lanes);
    std::iota(kept.begin(), kept.end(), 0);
    for (const int step : simulator.outputs()) {
      const Batch& values = machine.value(step);
      std::erase_if(kept, [&](std::size_t lane) {
        if (std::isfinite(values[lane])) return false;
        if (++lost > 10)
          refuse_fault(describe_fault(machine, step, lane), static_cast<double>(lost - 10) / ((block + 1.0) * lanes));
        return true;
      });
    }
    kept.resize(std::min(kept.size(), count - columns[0].size()));
    for (std::size_t j = 0; j < columns.size(); ++j) {
      const Batch& values = machine.value(simulator.outputs()[j]);
      for (const std::size_t lane : kept) columns[j].push_back(values[lane]);
    }
  }
  return columns;
}

}  // namespace mogbn::detail::conditioning
