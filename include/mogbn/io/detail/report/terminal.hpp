#pragma once

#include <cstddef>
#include <cstdint>
#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/detail/text_grid.hpp>
#include <mogbn/io/result_table.hpp>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace mogbn::detail {

template <class Scalar>
TextGrid probability_grid(const Posterior<Scalar>& posterior) {
  TextGrid grid(2, 3);
  grid.add({"node", "state", "probability"});
  for (const Marginal<Scalar>& marginal : posterior.marginals()) {
    const auto* const node = std::get_if<DiscreteMarginal<Scalar>>(&marginal);
    for (std::size_t i = 0; node != nullptr && i < node->states().size(); ++i) {
      const Scalar p = node->probabilities()[i];
      grid.add({i == 0 ? node->name() : "", node->states()[i], readable_probability(p), text_bar(p)});
    }
  }
  return grid;
}

template <class Scalar>
TextGrid figure_grid(const Posterior<Scalar>& posterior, const Figures& figures) {
  TextGrid grid(1, SIZE_MAX);
  for (const Marginal<Scalar>& marginal : posterior.marginals()) {
    const auto* const node = std::get_if<ContinuousMarginal<Scalar>>(&marginal);
    if (node == nullptr) continue;
    std::vector<std::string> headings{"node"};
    std::vector<std::string> values{node->name()};
    for (auto& [heading, value] : facts_of(*node, figures)) {
      headings.push_back(std::move(heading));
      values.push_back(std::move(value));
    }
    if (grid.rows() == 0) grid.add(std::move(headings));
    grid.add(std::move(values));
  }
  return grid;
}

template <class Scalar>
TextGrid component_grid(const Posterior<Scalar>& posterior) {
  TextGrid grid(1, SIZE_MAX);
  grid.add({"components of", "weight", "mean", "sd"});
  for (const Marginal<Scalar>& marginal : posterior.marginals()) {
    const auto* const node = std::get_if<ContinuousMarginal<Scalar>>(&marginal);
    if (node == nullptr) continue;
    std::string name = node->name();
    for (const auto& [weight, mean, sd] : node->mixture().components()) {
      grid.add({std::exchange(name, {}), readable_probability(weight), readable(mean, sd), readable(sd, sd)});
    }
  }
  return grid;
}

}  // namespace mogbn::detail

template <class Scalar>
std::string mogbn::result_table(const Posterior<Scalar>& posterior, const Figures& figures) {
  std::string text;
  const auto add = [&](const detail::TextGrid& grid) { text += grid.rows() > 1 ? grid.text() + '\n' : ""; };
  add(detail::probability_grid(posterior));
  add(detail::figure_grid(posterior, figures));
  if (figures.components) add(detail::component_grid(posterior));
  detail::TextGrid summary;
  for (const auto& [heading, value] : detail::facts_of(posterior)) summary.add({heading, value});
  constexpr std::size_t most_listed = 10;
  const std::vector<std::string> parts = detail::lines_of(posterior.approximations());
  for (std::size_t i = 0; i < parts.size() && i < most_listed; ++i)
    summary.add({i == 0 ? "approximated" : "", parts[i]});
  if (parts.size() > most_listed) summary.add({"", detail::concat("and ", parts.size() - most_listed, " more")});
  return text + summary.text();
}
