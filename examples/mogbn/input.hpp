#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/decide/diagram.hpp>
#include <mogbn/io/detail/contents.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/sampling.hpp>

#include "commands.hpp"

namespace program {

/// What the arguments of `query`, `decide` or `sensitivity` stand for.
struct Input {
  /// With the nodes of `--do` set.
  mogbn::Network<> network{};
  /// The same, if the model has decisions or utilities.
  std::optional<mogbn::InfluenceDiagram> diagram{};
  mogbn::Evidence settings{};
  mogbn::Evidence evidence{};
  mogbn::Options options{};
  /// The input nodes or decisions for which `network` has only placeholders.
  std::vector<std::string> open{};
  /// The network in which the findings fix those. Throws if one that bears on the targets is left open.
  std::function<mogbn::Network<>(const mogbn::Evidence&, const mogbn::Options&)> fixed{};
};

inline bool is_diagram(const mogbn::detail::io::Contents& contents) {
  return !contents.decisions.empty() || !contents.utilities.empty();
}

/// Loads the model, sets nodes, and reads the findings and the targets, which messages call by `target_flag`.
Input read_open_input(const QueryCommand& command, const char* target_flag);

/// The same, and the findings fix what is open, unless each of `--cases` is to do so.
Input read_input(const QueryCommand& command);

/// The model as a diagram, whether or not it has decisions. Its title is its file's name if it has no other.
mogbn::InfluenceDiagram titled_diagram(const QueryCommand& command, const Input& input);

/// What stands above a table: the title, what was set and the evidence.
std::string table_heading(const Input& input);

/// By likelihood weighting if `weighted_draws` is not 0.
inline mogbn::Posterior<> answer(const mogbn::Network<>& network, const mogbn::Evidence& evidence,
                                 const mogbn::Options& options, std::size_t weighted_draws) {
  return weighted_draws == 0 ? mogbn::infer(network, evidence, options)
                             : mogbn::likelihood_weighting(network, evidence, weighted_draws, options);
}

}  // namespace program
