#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/query/infer.hpp>
#include <mogbn/query/sampling.hpp>
#include <mogbn/series/series.hpp>
#include <mogbn/series/unroll.hpp>

#include "simulated.hpp"

// Short series of random models against `infer` on their unrolled networks.
namespace {

using mogbn::Expression;
using mogbn::normal;
using mogbn::previous;

Expression random_move(simulated::Draws& draws, std::size_t kind, const Expression& drift) {
  const Expression last = previous("X");
  const double sd = draws.uniform(0.2, 0.8);
  const double slope = draws.uniform(0.5, 1);
  switch (kind) {
    case 0: return normal(slope * last + drift, sd);
    case 1: return last + drift + mogbn::gamma(1 + 2 * slope, sd / 2);
    case 2: return normal(2 * tanh(last) * slope + drift, sd);
    case 3: return max(0, last + drift + normal(-0.2, sd));
    default: return slope * last + drift + mogbn::laplace(0, sd);
  }
}

Expression random_reading(simulated::Draws& draws, std::size_t kind, const Expression& x) {
  const double sd = draws.uniform(0.3, 1);
  switch (kind) {
    case 0:
    case 1: return normal(x, sd);
    case 2: return mogbn::poisson(3 * logistic(x) + sd);
    case 3: return x + sd * mogbn::student_t(6);
    default: return normal(0, sd * exp(tanh(x)));
  }
}

/// A hidden X that is read by Y, with perhaps a regime, a static drift or a second hidden value.
mogbn::RowModel random_rows(simulated::Draws& draws) {
  mogbn::RowModel model;
  const std::size_t extra = draws.pick(5);
  const std::size_t kind = draws.chance(0.3) ? 0 : draws.pick(5);
  Expression drift = 0;
  if (extra == 0) drift = model.continuous("Drift", draws.chance(0.5) ? normal(0, 0.3) : mogbn::gamma(3, 0.1));
  if (extra == 0) model.node("Drift").kind = mogbn::RowNode::Kind::static_node;
  if (extra == 1) drift = model.continuous("Drift", normal(0.7 * previous("Drift"), 0.2), normal(0, 0.3));
  std::vector<std::string> given;
  std::vector<Expression> moves{random_move(draws, kind, drift)};
  if (extra == 2 || extra == 3) {
    model.discrete(given.emplace_back("Regime"), {"a", "b"}, {"previous(Regime)"},
                   {mogbn::probabilities(0.8, 0.2), mogbn::probabilities(0.4, 0.6)}, mogbn::probabilities(0.5, 0.5));
    moves.push_back(random_move(draws, kind, draws.uniform(0.5, 2)));
  }
  const Expression x = model.continuous("X", given, moves, normal(0.5, draws.uniform(0.5, 1.5)));
  model.continuous("Y", random_reading(draws, draws.pick(5), x));
  return model;
}

double gap_between(const mogbn::RowEstimate& found, const mogbn::Marginal<>& truth) {
  if (const auto* const states = std::get_if<0>(&truth))
    return std::abs(found.probabilities[0] - states->probabilities()[0]);
  const auto& own = std::get<1>(truth);
  return std::max(std::abs(found.mean - own.mean()), std::abs(found.sd - own.sd())) / own.sd();
}

/// Returns whether all three answers have converged.
bool agrees_when_unrolled(std::uint64_t seed) {
  constexpr std::size_t rows = 5;
  constexpr double tolerance = 2e-3;
  simulated::Draws draws(seed);
  const mogbn::RowModel model = random_rows(draws);
  const mogbn::Network<> network = mogbn::unroll(model, rows);
  const mogbn::Samples<> sample = mogbn::forward_sample(network, 1, seed);
  mogbn::DataTable table(model, {"Y"});
  mogbn::Evidence evidence;
  for (std::size_t r = 1; r <= rows; ++r) {
    const mogbn::Continuous y = network.continuous("Y_" + std::to_string(r));
    const double value = sample[y][0];
    const std::size_t kind = draws.pick(10);
    table.add({kind == 0 ? mogbn::Cell() : kind == 1 ? mogbn::Cell::above(value - 0.5) : mogbn::Cell(value)});
    if (kind > 0) evidence.push_back(kind == 1 ? mogbn::Finding(y > value - 0.5) : y.is(value));
  }
  const mogbn::Posterior<> truth = mogbn::infer(network, evidence, {.tolerance = tolerance / 2, .mixtures = false});
  const mogbn::SeriesPosterior smoothed = mogbn::smooth(model, table, {.tolerance = tolerance});
  const mogbn::SeriesPosterior filtered = mogbn::filter(model, table, {.tolerance = tolerance});
  if (!truth.converged() || !smoothed.converged() || !filtered.converged()) return false;
  const double allowed = tolerance + truth.error_estimate();
  for (const mogbn::SeriesPosterior* const found : {&smoothed, &filtered})
    CHECK_THAT(found->log_evidence(),
               Catch::WithinAbs(truth.log_evidence(), allowed * std::max(1.0, std::abs(truth.log_evidence()))));
  for (const mogbn::Marginal<>& marginal : truth.marginals()) {
    const std::string name = std::visit([](const auto& own) { return own.name(); }, marginal);
    const std::size_t joint = name.find('_');
    const std::size_t row = joint == std::string::npos ? rows - 1 : std::stoul(name.substr(joint + 1)) - 1;
    CAPTURE(name);
    CHECK(gap_between(smoothed.at(row, name.substr(0, joint)), marginal) <= allowed);
    if (row == rows - 1) CHECK(gap_between(filtered.last(name.substr(0, joint)), marginal) <= allowed);
  }
  return true;
}

TEST_CASE("short series of random models agree with their unrolled networks", "[long]") {
  constexpr std::uint64_t models = 30;
  std::uint64_t converged = 0;
  for (std::uint64_t seed = 1; seed <= models; ++seed) {
    CAPTURE(seed);
    converged += agrees_when_unrolled(seed) ? 1U : 0U;
  }
  CHECK(converged == models);
  // On these, a polynomial's levels are closer to each other than to the truth.
  for (const std::uint64_t seed : {48U, 78U, 83U}) CHECK(agrees_when_unrolled(seed));
}

TEST_CASE("merged mixtures agree with the exact sum over a switching model's regimes") {
  constexpr std::size_t rows = 11;
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    CAPTURE(seed);
    simulated::Draws draws(seed);
    mogbn::RowModel model;
    const double stay = draws.uniform(0.6, 0.98);
    model.discrete("Regime", {"a", "b"}, {"previous(Regime)"},
                   {mogbn::probabilities(stay, 1 - stay), mogbn::probabilities(0.3, 0.7)},
                   mogbn::probabilities(0.5, 0.5));
    const Expression drift =
        model.continuous("Drift", normal(0.9 * previous("Drift"), draws.uniform(0, 0.3)), normal(0, 0.5));
    const Expression x = model.continuous(
        "X", {"Regime"}, {random_move(draws, 0, drift), random_move(draws, 0, draws.uniform(0, 3))}, normal(0, 2));
    model.continuous("Y", {"Regime"}, {normal(x, draws.uniform(0.2, 2)), normal(x, draws.uniform(0.2, 4))});
    const mogbn::Network<> network = mogbn::unroll(model, rows);
    const mogbn::Samples<> sample = mogbn::forward_sample(network, 1, seed);
    mogbn::DataTable table(model, {"Y"});
    mogbn::Evidence evidence;
    for (std::size_t r = 1; r <= rows; ++r) {
      const mogbn::Continuous y = network.continuous("Y_" + std::to_string(r));
      table.add({sample[y][0]});
      evidence.push_back(y.is(sample[y][0]));
    }
    const mogbn::Posterior<> truth = mogbn::infer(network, evidence, {.mixtures = false});
    const mogbn::SeriesPosterior found = mogbn::smooth(model, table);
    REQUIRE(truth.method() == mogbn::Method::exact);
    CHECK(found.converged());
    for (const mogbn::Marginal<>& marginal : truth.marginals()) {
      const std::string name = std::visit([](const auto& own) { return own.name(); }, marginal);
      const std::size_t joint = name.find('_');
      CHECK(gap_between(found.at(std::stoul(name.substr(joint + 1)) - 1, name.substr(0, joint)), marginal) <= 1e-3);
    }
  }
}

}  // namespace
