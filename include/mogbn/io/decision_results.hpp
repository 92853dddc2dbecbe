#pragma once

#include <optional>
#include <string>

#include <nlohmann/json.hpp>

#include <mogbn/decide/decide.hpp>
#include <mogbn/decide/sensitivity.hpp>
#include <mogbn/query/posterior.hpp>

// Strategies and sensitivity indices as JSON, as text and as HTML pages.
namespace mogbn {

/// \name As the program's `--json` prints them; see docs/program.md. A figure that is not finite is null.
/// \{
[[nodiscard]] MOGBN_INLINE nlohmann::ordered_json result_json(const Strategy& strategy);
[[nodiscard]] MOGBN_INLINE nlohmann::ordered_json result_json(const Sensitivity& indices);
/// \}

/// \name As UTF-8 text for a terminal. Long lists are cut, and the warnings are left to the caller.
/// \{
[[nodiscard]] MOGBN_INLINE std::string result_table(const Strategy& strategy);
[[nodiscard]] MOGBN_INLINE std::string result_table(const Sensitivity& indices);
/// \}

/// \name As one page that needs no script and no network.
/// `settings` are those with which `intervene` made the diagram, for the page to name. For a plain network, pass
/// `InfluenceDiagram(network.nodes())`.
/// \{

/// The diagram, the policies with their options' expected utilities, the distribution of the utility, and the values
/// of information.
[[nodiscard]] MOGBN_INLINE std::string html_report(const InfluenceDiagram& diagram, const Evidence& evidence,
                                                   const Strategy& strategy, const Evidence& settings = {});
/// The graph and the ranked indices.
[[nodiscard]] MOGBN_INLINE std::string html_report(const InfluenceDiagram& diagram, const Evidence& evidence,
                                                   const Sensitivity& indices, const Evidence& settings = {});
/// The page of a query, as for a network.
[[nodiscard]] MOGBN_INLINE std::string html_report(const InfluenceDiagram& diagram, const Evidence& evidence,
                                                   const Posterior<>& posterior,
                                                   const std::optional<Posterior<>>& prior = {},
                                                   const Evidence& settings = {});
/// \}

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/decision_instances.hpp>
#endif
