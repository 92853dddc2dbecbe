#pragma once

#include <cstddef>
#include <optional>

#include <mogbn/model/network.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/sampling.hpp>
#include <mogbn/series/detail/one_row.hpp>

#include "commands.hpp"

namespace program {

/// What a query's arguments stand for.
struct Input {
  mogbn::Network<> network;
  mogbn::Evidence evidence;
  mogbn::Options options;
  /// Set while the network's input nodes have no values, which each case then gives.
  std::optional<mogbn::detail::rows::OneRow> open_row{};
};

/// Loads the model, and reads the findings and targets.
Input read_input(const QueryCommand& command);

/// The network in which the findings fix the input nodes. Throws if one that bears on the question has no value.
mogbn::Network<> with_inputs_fixed(const mogbn::detail::rows::OneRow& row, const mogbn::Evidence& evidence,
                                   const mogbn::Options& options);

/// By likelihood weighting if `weighted_draws` is not 0.
inline mogbn::Posterior<> answer(const mogbn::Network<>& network, const mogbn::Evidence& evidence,
                                 const mogbn::Options& options, std::size_t weighted_draws) {
  return weighted_draws == 0 ? mogbn::infer(network, evidence, options)
                             : mogbn::likelihood_weighting(network, evidence, weighted_draws, options);
}

}  // namespace program
