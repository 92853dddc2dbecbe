#pragma once

#include <cstddef>

#include <mogbn/model/network.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/sampling.hpp>

#include "commands.hpp"

namespace program {

/// What a query's arguments stand for.
struct Input {
  mogbn::Network<> network;
  mogbn::Evidence evidence;
  mogbn::Options options;
};

/// Loads the model, and reads the findings and targets.
Input read_input(const QueryCommand& command);

/// By likelihood weighting if `weighted_draws` is not 0.
inline mogbn::Posterior<> answer(const mogbn::Network<>& network, const mogbn::Evidence& evidence,
                                 const mogbn::Options& options, std::size_t weighted_draws) {
  return weighted_draws == 0 ? mogbn::infer(network, evidence, options)
                             : mogbn::likelihood_weighting(network, evidence, weighted_draws, options);
}

}  // namespace program
