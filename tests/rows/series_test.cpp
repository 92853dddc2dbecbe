#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/query/infer.hpp>
#include <mogbn/series/series.hpp>
#include <mogbn/series/unroll.hpp>

#include "simulated.hpp"

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using Catch::WithinRel;
using mogbn::Cell;
using mogbn::DataTable;
using mogbn::normal;
using mogbn::previous;
using mogbn::RowModel;
using simulated::LocalLevel;
using simulated::one_column;

void check_estimate(const mogbn::RowEstimate& found, double mean, double variance, double tolerance) {
  CHECK_THAT(found.mean, WithinAbs(mean, tolerance * std::sqrt(variance)));
  CHECK_THAT(found.sd, WithinRel(std::sqrt(variance), tolerance));
}

void check_level(const mogbn::SeriesPosterior& found, const std::string& name, const LocalLevel& truth,
                 double tolerance) {
  CHECK(found.converged());
  CHECK_THAT(found.log_evidence(), WithinRel(truth.log_evidence, tolerance));
  for (std::size_t t = 0; t < truth.means.size(); ++t)
    check_estimate(found.at(t, name), truth.means[t], truth.variances[t], tolerance);
}

TEST_CASE("a linear Gaussian series is exact, with its gaps and its forecast") {
  const RowModel model = LocalLevel::model(0.4, 1.5);
  std::vector<double> readings = LocalLevel::readings(60, 0.4, 1.5, 1);
  readings.resize(65, std::nan(""));
  const DataTable table = one_column(model, "Reading", readings);
  const mogbn::SeriesPosterior smoothed = mogbn::smooth(model, table);
  const LocalLevel truth(readings, 0.4, 1.5, true);
  check_level(smoothed, "Level", truth, 1e-11);
  check_level(mogbn::filter(model, table), "Level", {readings, 0.4, 1.5, false}, 1e-11);
  check_estimate(smoothed.last("Reading"), truth.means.back(), truth.variances.back() + 1.5 * 1.5, 1e-11);
  CHECK(smoothed.method() == mogbn::Method::exact);
  CHECK(smoothed.error_estimate() == 0);
}

TEST_CASE("a vague start costs a smoother no digits") {
  RowModel model;
  model.continuous("Slope", previous("Slope"), normal(0, 1e8));
  model.continuous("Y", normal(model.continuous("Line", previous("Line") + previous("Slope"), normal(0, 1e8)), 0.01));
  // The least-squares line through three points.
  const mogbn::SeriesPosterior found = mogbn::smooth(model, one_column(model, "Y", {std::nan(""), 1, 3, 4}));
  check_estimate(found.at(0, "Slope"), 1.5, 1e-4 / 2, 1e-5);
  check_estimate(found.at(0, "Line"), 8.0 / 3 - 3, 1e-4 * (1.0 / 3 + 2), 1e-5);
}

TEST_CASE("a hidden Markov model agrees with a sum over its paths") {
  constexpr std::array<std::array<double, 2>, 2> moves{{{0.9, 0.1}, {0.3, 0.7}}};
  constexpr std::array<double, 2> rates{1, 4};
  const std::vector<double> counts{0, 2, 6, 3, 5, 1, 0};
  RowModel model;
  model.discrete("Regime", {"calm", "busy"}, {"previous(Regime)"},
                 {mogbn::probabilities(0.9, 0.1), mogbn::probabilities(0.3, 0.7)}, mogbn::probabilities(0.5, 0.5));
  model.continuous("Count", {"Regime"}, {mogbn::poisson(1), mogbn::poisson(4)});
  double total = 0;
  std::vector<double> busy(counts.size());
  for (unsigned path = 0; path < 1U << counts.size(); ++path) {
    const auto state = [&](std::size_t t) { return path >> t & 1U; };
    double weight = 0.5;
    for (std::size_t t = 0; t < counts.size(); ++t) {
      weight *= t == 0 ? 1 : moves.at(state(t - 1)).at(state(t));
      weight *= std::pow(rates.at(state(t)), counts[t]) * std::exp(-rates.at(state(t))) / std::tgamma(counts[t] + 1);
    }
    total += weight;
    for (std::size_t t = 0; t < counts.size(); ++t) busy[t] += weight * state(t);
  }
  const mogbn::SeriesPosterior found = mogbn::smooth(model, one_column(model, "Count", counts));
  CHECK(found.method() == mogbn::Method::exact);
  CHECK_THAT(found.log_evidence(), WithinAbs(std::log(total), 1e-11));
  for (std::size_t t = 0; t < counts.size(); ++t)
    CHECK_THAT(found.at(t, "Regime").probabilities[1], WithinAbs(busy[t] / total, 1e-12));
}

TEST_CASE("a hypothesis comes back from beyond the range of a double") {
  RowModel model;
  model.discrete("Side", {"left", "right"}, {}, {mogbn::probabilities(0.5, 0.5)});
  model.node("Side").kind = mogbn::RowNode::Kind::static_node;
  model.continuous("Y", {"Side"}, {normal(-20, 1), normal(20, 1)});
  const mogbn::SeriesPosterior found = mogbn::filter(model, one_column(model, "Y", {-20, -20, 20, 20}));
  CHECK_THAT(found.last("Side").probabilities[1], WithinAbs(0.5, 1e-9));
}

TEST_CASE("a long nonlinear series has the answer of the linear one that it disguises") {
  const std::vector<double> readings = LocalLevel::readings(150, 0.2, 0.5, 2);
  const bool has_two_values = GENERATE(false, true);
  RowModel model;
  mogbn::Expression level = 0;
  if (has_two_values) {  // Two walks whose sum is the level.
    const double root = std::numbers::sqrt2;
    level = model.continuous("A", normal(previous("A"), 0.2 / root), normal(0, 10 / root));
    level = level + model.continuous("B", normal(previous("B"), 0.2 / root), normal(0, 10 / root));
  } else {
    level = log(model.continuous("Size", mogbn::lognormal(log(previous("Size")), 0.2), mogbn::lognormal(0, 10)));
  }
  model.continuous("Reading", log(mogbn::lognormal(model.continuous("Level", level), 0.5)));
  const DataTable table = one_column(model, "Reading", readings);
  const mogbn::RowOptions options{.targets = {"Level"}};
  const mogbn::SeriesPosterior smoothed = mogbn::smooth(model, table, options);
  CHECK(smoothed.method() == mogbn::Method::mixture);
  check_level(smoothed, "Level", {readings, 0.2, 0.5, true}, 1e-3);
  check_level(mogbn::filter(model, table, options), "Level", {readings, 0.2, 0.5, false}, 1e-3);
}

TEST_CASE("the chance of passing a limit follows a gamma process") {
  RowModel model;
  const auto wear = model.continuous("Wear", previous("Wear") + mogbn::exponential(2), mogbn::exponential(2));
  model.discrete("Failed", {"no", "yes"}, {}, {mogbn::probabilities(wear <= 3, wear > 3)});
  const mogbn::SeriesPosterior found = mogbn::smooth(model, one_column(model, "Wear", std::vector(10, std::nan(""))));
  CHECK(found.converged());
  double fewer_steps = 0;  // P(fewer than t + 1 events of a Poisson process with mean 6).
  for (std::size_t t = 0; t < 10; ++t) {
    const auto n = static_cast<double>(t);
    fewer_steps += std::exp(-6) * std::pow(6, n) / std::tgamma(n + 1);
    CHECK_THAT(found.at(t, "Failed").probabilities[1], WithinAbs(fewer_steps, std::min(1e-3, 0.02 * fewer_steps)));
    check_estimate(found.at(t, "Wear"), (n + 1) / 2, (n + 1) / 4, 1e-3);
  }
}

TEST_CASE("a static rate has its conjugate posterior after each row") {
  RowModel model;
  const auto rate = model.continuous("Rate", mogbn::gamma(2, 3));
  model.node("Rate").kind = mogbn::RowNode::Kind::static_node;
  model.continuous("Count", mogbn::poisson(rate * model.input("Years")));
  simulated::Draws draws(3);
  DataTable table(model, {"Years", "Count"});
  std::vector<std::array<double, 2>> sums{{2, 1.0 / 3}};
  for (int r = 0; r < 200; ++r) {
    const double years = draws.uniform(0.5, 2);
    const int count = draws.poisson(4 * years);
    table.add({years, count});
    sums.push_back({sums.back()[0] + count, sums.back()[1] + years});
  }
  const mogbn::SeriesPosterior filtered = mogbn::filter(model, table);
  CHECK(filtered.converged());
  for (std::size_t r = 0; r < table.rows(); ++r) {
    const auto [shape, exposure] = sums[r + 1];
    check_estimate(filtered.at(r, "Rate"), shape / exposure, shape / exposure / exposure, 1e-3);
  }
  const auto [shape, exposure] = sums.back();
  check_estimate(mogbn::smooth(model, table).last("Rate"), shape / exposure, shape / exposure / exposure, 1e-3);
}

TEST_CASE("censored cells of independent rows have their own posteriors") {
  RowModel model;
  const auto rate = model.continuous("Rate", mogbn::gamma(5, 1));
  model.node("Rate").kind = mogbn::RowNode::Kind::static_node;
  model.continuous("Life", mogbn::exponential(rate));
  DataTable table(model, {"Life"});
  for (const Cell& cell : {Cell(0.5), Cell::above(1), Cell(0.25), Cell::above(2), Cell::above(1), Cell(0.25)})
    table.add({cell});
  // The rate is gamma(8, 1 / 6), and what is left of a life is Lomax.
  const mogbn::SeriesPosterior found = mogbn::smooth(model, table);
  CHECK(found.converged());
  for (const std::size_t r : {1U, 3U, 4U})
    check_estimate(found.at(r, "Life"), (r == 3 ? 2 : 1) + 6.0 / 7, 36.0 * 8 / (49 * 6), 1e-3);
}

TEST_CASE("an online filter goes on past the rows that it keeps") {
  const std::vector<double> readings = LocalLevel::readings(400, 0.3, 0.8, 4);
  const LocalLevel truth(readings, 0.3, 0.8, false);
  const bool is_disguised = GENERATE(false, true);
  RowModel model = LocalLevel::model(0.3, 0.8);
  if (is_disguised)
    model.node("Reading").definition.expressions = {log(mogbn::lognormal(mogbn::detail::variable("Level"), 0.8))};
  mogbn::OnlineFilter online(model, {"Reading"}, {.targets = {"Level"}});
  for (std::size_t t = 0; t < readings.size(); ++t) {
    if (t % 100 == 7)
      CHECK_THROWS_WITH(online.add({"high"}), Contains("row " + std::to_string(t + 1) + ", column 'Reading'"));
    const mogbn::SeriesPosterior now = online.add({readings[t]});
    REQUIRE(now.converged());
    CHECK((now.method() == mogbn::Method::exact) == !is_disguised);
    check_estimate(now.last("Level"), truth.means[t], truth.variances[t], is_disguised ? 1e-3 : 1e-11);
    if (t + 1 == readings.size()) CHECK_THAT(now.log_evidence(), WithinRel(truth.log_evidence, 1e-3));
  }
}

TEST_CASE("an online filter follows a static node whose posterior keeps narrowing", "[long]") {
  RowModel model;
  model.continuous("Count", mogbn::poisson(model.continuous("Rate", mogbn::gamma(2, 3))));
  model.node("Rate").kind = mogbn::RowNode::Kind::static_node;
  mogbn::OnlineFilter online(model, {"Count"}, {.targets = {"Rate"}});
  simulated::Draws draws(8);
  double shape = 2;
  for (int rows = 1; rows <= 8000; ++rows) {
    const int count = draws.poisson(4);
    shape += count;
    const mogbn::SeriesPosterior now = online.add({count});
    if (rows % 1000 != 0) continue;
    const double exposure = rows + 1.0 / 3;
    CHECK(now.converged());
    check_estimate(now.last("Rate"), shape / exposure, shape / exposure / exposure, 1e-3);
  }
}

TEST_CASE("an online filter takes a cell of a new kind late in its rows") {
  const std::size_t rows = GENERATE(5U, 100U, 300U);
  const std::vector<double> readings = LocalLevel::readings(rows, 0.3, 0.8, 5);
  const LocalLevel before(readings, 0.3, 0.8, false);
  mogbn::OnlineFilter online(LocalLevel::model(0.3, 0.8), {"Reading"}, {.targets = {"Level"}});
  for (const double reading : readings) static_cast<void>(online.add({reading}));
  // A reading above its own predicted mean is half of a Gaussian.
  const double variance = before.variances.back() + 0.09;
  const double pull = variance / std::sqrt(variance + 0.64) * std::sqrt(2 / std::numbers::pi);
  const mogbn::SeriesPosterior now = online.add({Cell::above(before.means.back())});
  CHECK(now.converged());
  check_estimate(now.last("Level"), before.means.back() + pull, variance - pull * pull, 1e-3);
  CHECK_THAT(now.log_evidence(), WithinRel(before.log_evidence - std::numbers::ln2, 1e-3));
}

TEST_CASE("a filter that no recursion suits slides a window over the rows") {
  RowModel model = LocalLevel::model(0.5, 0.5);
  model.node("Reading").definition.expressions = {mogbn::detail::variable("Level") + mogbn::sum_of(4, normal(0, 0.25))};
  const std::vector<double> readings = LocalLevel::readings(60, 0.5, 0.5, 6);
  check_level(mogbn::filter(model, one_column(model, "Reading", readings), {.targets = {"Level"}}), "Level",
              {readings, 0.5, 0.5, false}, 1e-6);
}

TEST_CASE("a row that the model rules out is named, and an online filter goes on without it") {
  RowModel model;
  model.discrete("Pump", {"works", "broken"}, {"previous(Pump)"},
                 {mogbn::probabilities(0.9, 0.1), mogbn::probabilities(0, 1)}, mogbn::probabilities(1, 0));
  model.continuous("Alarms", {"Pump"}, {mogbn::poisson(1), mogbn::poisson(3)});
  DataTable table(model, {"Pump"});
  mogbn::OnlineFilter online(model, {"Pump"});
  for (const char* const state : {"works", "broken"}) {
    table.add({state});
    static_cast<void>(online.add({state}));
  }
  table.add({"works"});
  CHECK_THROWS_WITH(mogbn::smooth(model, table), Contains("row 3 is impossible"));
  CHECK_THROWS_AS(online.add({"works"}), mogbn::ImpossibleEvidence);
  const mogbn::SeriesPosterior next = online.add({Cell()});
  CHECK(next.last("Pump").probabilities[1] == 1);
  CHECK_THAT(next.log_evidence(), WithinAbs(std::log(0.1), 1e-12));
  CHECK_THROWS_WITH(mogbn::filter(model, one_column(model, "Alarms", {1, 2.5})),
                    Contains("row 2, column 'Alarms': the value 2.5 is impossible"));
}

TEST_CASE("a series that leaves a domain is refused, not conditioned on staying inside") {
  RowModel model;
  model.continuous("Count", mogbn::poisson(model.continuous("Rate", normal(previous("Rate"), 1), normal(12, 0.1))));
  std::vector<double> counts(30, std::nan(""));
  counts.back() = 9;
  CHECK_THROWS_AS(mogbn::smooth(model, one_column(model, "Count", counts), {.targets = {"Rate"}}), mogbn::ModelError);
}

TEST_CASE("a cancelled filter returns the rows that it has done, as not converged") {
  const RowModel model = LocalLevel::model(0.3, 0.8);
  const std::vector<double> readings = LocalLevel::readings(100000, 0.3, 0.8, 7);
  const mogbn::RowOptions options{.progress = [](const mogbn::RowProgress& progress) { return progress.rows < 1000; }};
  const mogbn::SeriesPosterior found = mogbn::filter(model, one_column(model, "Reading", readings), options);
  REQUIRE((found.rows() >= 1000 && found.rows() < readings.size()));
  CHECK_FALSE(found.converged());
  CHECK_THAT(found.warnings().back(), Contains("cancelled"));
  CHECK_THAT(found.at(999, "Level").mean, WithinAbs(LocalLevel(readings, 0.3, 0.8, false).means[999], 1e-9));
}

TEST_CASE("a model over rows that breaks a rule is refused by name") {
  RowModel model;
  model.continuous("X", normal(previous("X"), 1));
  CHECK_THROWS_WITH(mogbn::unroll(model, 2), Contains("node 'X'") && Contains("initial"));
  model.node("X").initial = mogbn::Node{.name = "X", .expressions = {0}};
  model.continuous("Scale", mogbn::detail::variable("X"));
  model.node("Scale").kind = mogbn::RowNode::Kind::static_node;
  CHECK_THROWS_WITH(mogbn::unroll(model, 2), Contains("its parent 'X' must be static"));
  CHECK_THROWS_WITH(DataTable(model, {"Scale"}), Contains("static"));
  model.nodes.pop_back();
  CHECK_THROWS_WITH(mogbn::smooth(model, one_column(model, "X", {0}), {.targets = {"Y"}}), Contains("no node 'Y'"));
  CHECK_THROWS_WITH(mogbn::smooth(model, one_column(model, "X", {})), Contains("no rows"));
}

TEST_CASE("a query on many limits that are all but certain ends with an answer") {
  RowModel model;
  const auto wear = model.continuous("Wear", previous("Wear") + mogbn::gamma(2, 0.1), mogbn::gamma(2, 0.1));
  model.continuous("Gauge", normal(wear, 0.25));
  model.continuous("Over", wear > 1.2);
  const mogbn::Network<> network = mogbn::unroll(model, 60);
  mogbn::Evidence evidence;
  for (int t = 1; t <= 60; ++t) evidence.push_back(network.continuous("Gauge_" + std::to_string(t)).is(0.2 * t));
  const mogbn::Posterior<> found =
      mogbn::infer(network, evidence, {.mixtures = false, .max_seconds = 1, .method = mogbn::Method::mixture});
  CHECK_THAT(found[network.continuous("Wear_30")].mean(), WithinAbs(6, 0.1));
}

}  // namespace
