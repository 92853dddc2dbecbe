#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/assembly.hpp>
#include <mogbn/query/joint.hpp>
#include <mogbn/series/detail/figures.hpp>
#include <mogbn/series/detail/networks.hpp>

namespace mogbn::detail::rows {

/// Some rows in a run, written out as one network for `infer`. Unless they start with the first row, a belief stands
/// for those before them.
class Window {
 public:
  /// The sheet must outlive it. `values` holds the parameters.
  Window(const Sheet& sheet, std::span<const double> values, const std::optional<Belief>& prior = {})
      : sheet_(&sheet), unrolling_(sheet.slices(), values.subspan(at(sheet.slices().first_parameter()))) {
    if (prior) add_belief(sheet, *prior, sheet.facts(), unrolling_.nodes, unrolling_.stand_ins());
    for (int node = 0; node < sheet.slices().nodes(); ++node) {
      if (!sheet.matters(node)) unrolling_.hold(node, 0);
    }
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }

  /// Appends a row. Its targets are asked for if there are `figures` to hold them.
  void add(const RowCells& row, std::span<double> figures = {}) {
    const std::size_t before = unrolling_.nodes.size();
    unrolling_.add_row(row.number, [&](int node) { return row[node].value; });
    if (unrolling_.nodes.size() > limits::nodes)
      throw LimitError(concat("its rows have more than the limit of ", limits::nodes, " nodes"));
    ++rows_;
    for (int node = 0; node < sheet_->slices().nodes(); ++node) {
      if (!sheet_->slices().is_input(node))
        add_findings(sheet_->node(node), unrolling_.name(node, row.number), row, node, query_.evidence);
    }
    for (std::size_t j = 0; !figures.empty() && j < sheet_->targets().size(); ++j) {
      const int node = sheet_->targets()[j];
      const StandIn& own = unrolling_.stand_ins()[at(node)];
      const std::span<double> place = figures.subspan(sheet_->start(j), sheet_->start(j + 1) - sheet_->start(j));
      std::ranges::fill(place, 0);
      if (own.name.empty() || row[node].fixes()) {
        const double value = own.name.empty() ? own.value : row[node].value;
        if (sheet_->node(node).is_discrete()) place[static_cast<std::size_t>(value)] = 1;
        if (!sheet_->node(node).is_discrete()) place[0] = value;
        continue;
      }
      std::optional<Node> copy =
          row[node].kind == Datum::Kind::interval ? censored_copy(node, row, before) : std::nullopt;
      if (!copy) query_.ask(own.name, place.data());
      if (copy) add_censored(std::move(*copy), place.data());
    }
  }

  struct Result {
    double log_evidence = 0;
    double error = 0;
    Method method = Method::exact;
    std::vector<std::string> warnings{};
  };

  /// Answers what has been asked since the last time. `options()` gives those of each query.
  Result run(const std::function<Options()>& options) {
    RowQuery query{unrolling_.nodes, query_.evidence, std::exchange(query_.targets, {}),
                   std::exchange(query_.places, {})};
    std::vector<RowQuery> censored;
    for (auto& [definition, own] : std::exchange(censored_, {})) censored.push_back(std::move(own));
    // In rows that are independent, each would be one more dimension of the conditioning solver's points.
    const bool sets_apart = sheet_->slices().lags().empty() && censored.size() > 1;
    for (std::size_t k = 0; !sets_apart && k < censored.size(); ++k) {
      query.nodes.push_back(censored[k].nodes[0]);
      for (double* const place : censored[k].places) query.ask(censored[k].targets[0], place);
    }
    const Options first = options();
    const Posterior<> posterior = query.run(first);
    Result result{posterior.log_evidence(), error_of(posterior, first.tolerance), posterior.method(),
                  posterior.warnings()};
    if (!posterior.converged() && !result.warnings.empty()) result.warnings.pop_back();
    for (std::size_t k = 0; sets_apart && k < censored.size(); ++k) {
      const Options own = options();
      if (own.max_seconds == 0) throw Stopped("the budget ended before all censored cells had their posteriors");
      RowQuery one = std::move(censored[k]);
      one.nodes.insert(one.nodes.end(), unrolling_.nodes.begin(), unrolling_.nodes.end());
      one.evidence = query_.evidence;
      const Posterior<> another = one.run(own);
      result.error = std::max(result.error, error_of(another, own.tolerance));
      result.method = less_rigorous(result.method, another.method());
    }
    return result;
  }

  /// Of the carried nodes in the last row.
  Belief belief(const Options& options) {
    constexpr std::size_t most_queries = 32;
    const Network<> network(unrolling_.nodes);
    Belief all;
    Belief::Part fixed;
    std::array<std::vector<std::string>, 2> names;  // The continuous nodes, and the discrete ones.
    std::array<std::vector<std::size_t>, 2> places;
    for (const Sheet::Carry& carry : sheet_->carried()) {
      const StandIn& own = unrolling_.stand_ins()[at(carry.node)];
      const std::size_t kind = sheet_->node(carry.node).is_discrete() ? 1 : 0;
      if (!own.name.empty()) names.at(kind).push_back(own.name);
      if (!own.name.empty()) places.at(kind).push_back(all.nodes.size());
      all.nodes.push_back(carry.node);
      fixed.means.push_back(own.value);
    }
    const std::size_t size = all.nodes.size();
    fixed.covariances.resize(size * size);
    std::vector<Configuration<>> configurations{{{}, 1}};
    if (!names[1].empty())
      configurations =
          joint(network, query_.evidence, RowQuery::with_targets(network, names[1], options)).configurations();
    if (!names[0].empty()) configurations.resize(std::min(configurations.size(), most_queries));
    for (const auto& [states, probability] : configurations) {
      Belief::Part& part = all.parts.emplace_back(fixed);
      part.weight = probability;
      Evidence evidence = names[0].empty() ? Evidence() : query_.evidence;
      for (std::size_t k = 0; k < states.size(); ++k) {
        part.means[places[1][k]] = states[k];
        evidence.push_back(network.discrete(names[1][k]).is(network.node(names[1][k]).states[at(states[k])]));
      }
      if (names[0].empty()) continue;
      const Joint<> together = joint(network, evidence, RowQuery::with_targets(network, names[0], options));
      for (std::size_t i = 0; i < places[0].size(); ++i) {
        part.means[places[0][i]] = std::get<1>(together.posterior().marginals()[i]).mean();
        for (std::size_t j = 0; j < places[0].size(); ++j)
          part.covariances[places[0][i] * size + places[0][j]] = together.covariance(i, j);
      }
    }
    return all;
  }

 private:
  /// A censored node that is a target is one more variable for the solvers. If it has no children, a confined copy that
  /// only follows from its parents has the same posterior.
  std::optional<Node> censored_copy(int node, const RowCells& row, std::size_t first_node) {
    const Slices& slices = sheet_->slices();
    const std::string name = unrolling_.name(node, row.number);
    bool has_children = std::ranges::count(slices.lags(), node, &Slices::Lag::node) > 0;
    for (int other = 0; other < slices.nodes(); ++other)
      has_children = has_children || std::ranges::count(slices.slice(row.is_first()).inputs(other), node) > 0;
    const std::span<const Node> own = std::span(unrolling_.nodes).subspan(first_node);
    return has_children ? std::nullopt : confined(*std::ranges::find(own, name, &Node::name), row[node].bounds());
  }

  /// Equal copies are answered once.
  void add_censored(Node copy, double* place) {
    std::string definition = name_list(copy.given, copy.given.size());
    for (const Expression& equation : copy.expressions) definition += to_string(equation);
    RowQuery& own = censored_[std::ranges::any_of(copy.expressions, is_opaque) ? copy.name : definition];
    copy.name += " (censored)";
    if (own.nodes.empty()) own.nodes.push_back(std::move(copy));
    own.ask(own.nodes[0].name, place);
  }

  const Sheet* sheet_;
  Unrolling unrolling_;
  RowQuery query_;
  std::map<std::string, RowQuery> censored_;  // By definition.
  std::size_t rows_ = 0;
};

}  // namespace mogbn::detail::rows
