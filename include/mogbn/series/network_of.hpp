#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/series/detail/one_row.hpp>
#include <mogbn/series/row_model.hpp>

namespace mogbn {

/// What one row gives an input: a number, or the name of a state.
struct RowInput {
  RowInput(std::string name, double number) : node(std::move(name)), value(number) {}
  RowInput(std::string name, std::string state) : node(std::move(name)), value(std::move(state)) {}

  std::string node;
  std::variant<double, std::string> value;
};

/// The network of one row, as in `network_of(model, {{"Load", 3}, {"Site", "north"}})`. The values of parameters
/// and inputs are in place, and each input stays as a constant node. Throws `EvidenceError` if an input that another
/// node uses has none, and `ModelError` for a model that uses `previous` or `initial`.
template <class Scalar = double>
[[nodiscard]] Network<Scalar> network_of(const RowModel& model, const std::vector<RowInput>& inputs = {}) {
  using detail::Statement;
  const detail::rows::OneRow row(model);
  std::vector<bool> given(model.nodes.size());
  Evidence findings;
  for (const auto& [name, value] : inputs) {
    const int number = row.model().number<EvidenceError>(name);
    if (!row.is_input(number)) detail::refuse<EvidenceError>(row.model().node(number), "it is not an input");
    if (given[detail::at(number)]) detail::refuse<EvidenceError>(row.model().node(number), "it is given twice");
    given[detail::at(number)] = true;
    const std::string* const state = std::get_if<std::string>(&value);
    findings.emplace_back(state != nullptr
                              ? Statement{.kind = Statement::Kind::state, .node = name, .state = *state}
                              : Statement{.kind = Statement::Kind::value, .node = name, .value = std::get<0>(value)});
  }
  const detail::Model fixed = row.fixed(findings, row.drawn(), "it needs a value");
  return detail::Networks::wrap<Scalar>(detail::rows::with_values_in_place(fixed, findings), model.title);
}

}  // namespace mogbn
