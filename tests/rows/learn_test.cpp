#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numbers>
#include <numeric>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/learn/learn.hpp>

#include "simulated.hpp"

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using Catch::WithinRel;
using mogbn::Cell;
using mogbn::DataTable;
using mogbn::Learned;
using mogbn::normal;
using mogbn::probabilities;
using mogbn::RowModel;
using simulated::Draws;
using simulated::log_normal;
using simulated::one_column;
using Status = mogbn::LearnedValue::Status;

/// Holds two learned parameters against a log likelihood that is written out: its height, its slopes and its curvature.
void check_maximum(const Learned& learned, const std::function<double(double, double)>& log_likelihood) {
  constexpr double step = 0.02;  // In standard errors.
  REQUIRE(learned.converged);
  const mogbn::LearnedValue& a = learned.parameters[0];
  const mogbn::LearnedValue& b = learned.parameters[1];
  const auto at = [&](double i, double j) {
    return log_likelihood(a.value + i * step * a.standard_error, b.value + j * step * b.standard_error);
  };
  CHECK_THAT(learned.log_likelihood, WithinAbs(at(0, 0), 0.01));
  CHECK(std::abs(at(1, 0) - at(-1, 0)) / (2 * step) < 0.02);
  CHECK(std::abs(at(0, 1) - at(0, -1)) / (2 * step) < 0.02);
  const double first = (2 * at(0, 0) - at(1, 0) - at(-1, 0)) / (step * step);
  const double second = (2 * at(0, 0) - at(0, 1) - at(0, -1)) / (step * step);
  const double both = (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)) / (4 * step * step);
  CHECK_THAT(std::sqrt(second / (first * second - both * both)), WithinAbs(1, 0.02));
  CHECK_THAT(std::sqrt(first / (first * second - both * both)), WithinAbs(1, 0.02));
}

std::vector<double> draws_of(std::size_t count, std::uint64_t seed, const std::function<double(Draws&)>& draw) {
  Draws draws(seed);
  std::vector<double> all(count);
  for (double& x : all) x = draw(draws);
  return all;
}

double summed(const std::vector<double>& all, const std::function<double(double)>& term) {
  return std::accumulate(all.begin(), all.end(), 0.0, [&](double sum, double x) { return sum + term(x); });
}

double normal_below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }
double poisson_chance(double k, double mean) {
  return std::exp(k * std::log(mean) - mean - std::log(std::tgamma(k + 1)));
}

TEST_CASE("a mean and an sd have their closed forms, however far off the start") {
  const double unit = GENERATE(1.0, 1e-9, 1e8);
  const std::vector<double> values = draws_of(50, 1, [&](Draws& draws) { return unit * (30 + draws.normal()); });
  const double mean = summed(values, [](double x) { return x / 50; });
  const double sd = std::sqrt(summed(values, [&](double x) { return (x - mean) * (x - mean) / 50; }));
  RowModel model;
  const auto centre = model.parameter("mean", 0);
  model.continuous("Y", normal(centre, model.parameter("sd", 1)));
  const Learned learned = mogbn::learn(model, one_column(model, "Y", values));
  CHECK(learned.converged);
  CHECK_THAT(learned["mean"].value, WithinAbs(mean, 1e-5 * sd));
  CHECK_THAT(learned["sd"].value, WithinRel(sd, 1e-5));
  CHECK_THAT(learned["mean"].standard_error, WithinRel(sd / std::sqrt(50), 1e-3));
  CHECK_THAT(learned["sd"].standard_error, WithinRel(sd / 10, 1e-3));
  CHECK_THAT(learned.aic, WithinRel(4 - 100 * log_normal(sd, 0, sd * sd), 1e-9));
  CHECK_THAT(learned.bic - learned.aic, WithinAbs(2 * std::log(50) - 4, 1e-9));
  CHECK(learned.model.parameters[1].value == learned["sd"].value);
}

TEST_CASE("a censored life adds its time and no failure") {
  RowModel model;
  model.continuous("Life", mogbn::exponential(model.parameter("rate", 5)));
  DataTable table(model, {"Life"});
  for (const Cell& cell : {Cell(2), Cell::above(10), Cell(3), Cell(), Cell::above(-1), Cell(5), Cell(20)})
    table.add({cell});
  const Learned learned = mogbn::learn(model, table);
  CHECK_THAT(learned["rate"].value, WithinRel(4.0 / 40, 1e-5));
  CHECK_THAT(learned["rate"].standard_error, WithinRel(2.0 / 40, 1e-3));
  CHECK(learned.rows == 6);
}

TEST_CASE("hidden nodes and awkward equations give the maximum of their written likelihood") {
  RowModel model;
  const auto a = model.parameter("a", 1);
  const auto b = model.parameter("b", 0.5);
  std::vector<double> values;
  std::function<double(double, double, double)> density;
  SECTION("a hidden Gaussian under a count") {
    model.continuous("Y", mogbn::poisson(exp(model.continuous("Frailty", normal(a, b)))));
    values = draws_of(80, 2, [](Draws& draws) { return draws.poisson(std::exp(1.2 + 0.7 * draws.normal())); });
    density = [](double y, double mean, double sd) {
      double sum = 0;
      for (int k = -160; k <= 160; ++k)
        sum += std::exp(log_normal(k / 20.0, 0, 1)) / 20 * poisson_chance(y, std::exp(mean + sd * k / 20));
      return sum;
    };
  }
  SECTION("a hidden count") {
    const auto events = model.continuous("Events", mogbn::poisson(a));
    model.continuous("Y", normal(events, b));
    values = draws_of(60, 3, [](Draws& draws) {
      const int count = draws.poisson(1.5);
      return count + 0.3 * draws.normal();
    });
    density = [](double y, double mean, double sd) {
      double sum = 0;
      for (int k = 0; k < 30; ++k) sum += poisson_chance(k, mean) * std::exp(log_normal(y, k, sd * sd));
      return sum;
    };
  }
  SECTION("a point mass beside a density") {
    model.discrete("Wet", {"no", "yes"}, {}, {probabilities(1 - b, b)});
    model.continuous("Y", {"Wet"}, {0, mogbn::exponential(a)});
    values = draws_of(80, 4, [](Draws& draws) { return draws.chance(0.6) ? 0 : -3 * std::log(draws.uniform()); });
    density = [](double y, double rate, double p) { return y == 0 ? 1 - p : p * rate * std::exp(-rate * y); };
  }
  SECTION("a floor under a reading") {
    model.continuous("Y", max(0, normal(a, b)));
    values = draws_of(80, 5, [](Draws& draws) { return std::max(0.0, 0.4 + draws.normal()); });
    density = [](double y, double mean, double sd) {
      return y == 0 ? normal_below(-mean / sd) : std::exp(log_normal(y, mean, sd * sd));
    };
  }
  SECTION("a rounded reading") {
    model.continuous("Y", round(normal(a, b)));
    values = draws_of(80, 6, [](Draws& draws) { return std::round(1.7 + 0.8 * draws.normal()); });
    density = [](double y, double mean, double sd) {
      return normal_below((y + 0.5 - mean) / sd) - normal_below((y - 0.5 - mean) / sd);
    };
  }
  SECTION("competing risks") {
    model.continuous("Y", min(mogbn::exponential(a), mogbn::weibull(4, b)));
    values = draws_of(80, 7, [](Draws& draws) {
      const double early = -2 * std::log(draws.uniform());
      return std::min(early, std::pow(-std::log(draws.uniform()), 0.25));
    });
    density = [](double y, double rate, double scale) {
      return (rate + 4 * std::pow(y / scale, 4) / y) * std::exp(-rate * y - std::pow(y / scale, 4));
    };
  }
  SECTION("a sum that only a query can take") {
    model.continuous("Y", mogbn::sum_of(4, normal(a, b)));
    values = draws_of(12, 8, [](Draws& draws) { return 5 + 2 * draws.normal(); });
    density = [](double y, double mean, double sd) { return std::exp(log_normal(y, 4 * mean, 4 * sd * sd)); };
  }
  check_maximum(mogbn::learn(model, one_column(model, "Y", values)), [&](double first, double second) {
    return summed(values, [&](double y) { return std::log(density(y, first, second)); });
  });
}

TEST_CASE("a series is learned through its filter, exact or on a grid") {
  using simulated::LocalLevel;
  const std::vector<double> readings = LocalLevel::readings(80, 0.5, 1, 9);
  RowModel model = LocalLevel::model(1, 2);
  if (GENERATE(false, true)) {
    mogbn::Expression& reading = model.node("Reading").definition.expressions[0];
    reading = log(mogbn::lognormal(mogbn::detail::variable("Level"), mogbn::detail::variable("noise")));
  }
  check_maximum(mogbn::learn(model, one_column(model, "Reading", readings)),
                [&](double step, double noise) { return LocalLevel(readings, step, noise, false).log_evidence; });
}

RowModel two_tables() {
  RowModel model;
  model.discrete("A", {"a", "b", "c"}, {}, {probabilities(0.3, 0.3, 0.4)});
  model.discrete("B", {"no", "yes"}, {"A"}, std::vector(3, probabilities(0.5, 0.5)));
  model.node("A").learn = model.node("B").learn = true;
  return model;
}

TEST_CASE("tables are their counts' shares, whether or not a cell is missing") {
  const RowModel model = two_tables();
  DataTable table(model, {"A", "B"});
  for (int r = 0; r < 10; ++r) table.add({r < 6 ? "a" : "b", r < 9 ? "no" : "yes"});
  const double rows = GENERATE(10, 12);
  while (static_cast<double>(table.rows()) < rows) table.add({"a", Cell()});
  if (rows > 10) table.add({Cell(), Cell()});
  const Learned learned = mogbn::learn(model, table);
  const std::vector<mogbn::LearnedValue>& first = learned.tables[0].entries;
  const std::vector<mogbn::LearnedValue>& second = learned.tables[1].entries;
  CHECK(learned.converged);
  CHECK_THAT(first[1].value, WithinAbs(4 / rows, 1e-6));
  CHECK_THAT(first[1].standard_error, WithinRel(std::sqrt(4 / rows * (1 - 4 / rows) / rows), 1e-3));
  CHECK((first[2].value == 0 && first[2].status == Status::on_bound));
  CHECK((second[0].value == 1 && second[0].status == Status::on_bound));
  CHECK(second[3].name == "P(B=yes | A=b)");
  CHECK_THAT(second[3].value, WithinAbs(0.25, 1e-6));
  CHECK_THAT(second[3].standard_error, WithinRel(std::sqrt(0.25 * 0.75 / 4), 1e-3));
  CHECK((second[4].value == 0.5 && second[4].status == Status::not_identified));
  CHECK(learned.free_values == 5);
}

TEST_CASE("a hidden class is found from a start that cannot tell its states apart") {
  RowModel model;
  model.discrete("Class", {"a", "b"}, {}, {probabilities(0.5, 0.5)});
  const std::vector<std::string> tests{"T1", "T2", "T3"};
  for (const std::string& name : tests)
    model.discrete(name, {"no", "yes"}, {"Class"}, std::vector(2, probabilities(0.5, 0.5)));
  for (mogbn::RowNode& node : model.nodes) node.learn = true;
  // Each pattern as often as a class of 0.3 with chances of 0.9, and one with chances of 0.2, give it.
  DataTable table(model, tests);
  for (unsigned pattern = 0; pattern < 8; ++pattern) {
    std::array<double, 2> rows{3000, 7000};
    std::vector<Cell> cells;
    for (unsigned k = 0; k < 3; ++k) {
      const bool is_yes = (pattern >> k & 1U) != 0;
      cells.emplace_back(is_yes ? "yes" : "no");
      rows = {rows[0] * (is_yes ? 0.9 : 0.1), rows[1] * (is_yes ? 0.2 : 0.8)};
    }
    for (long r = 0; r < std::lround(rows[0] + rows[1]); ++r) table.add(cells);
  }
  const Learned learned = mogbn::learn(model, table);
  CHECK((learned.converged && learned.warnings.empty()));
  const std::size_t rare = learned.tables[0].entries[0].value < 0.5 ? 0 : 1;
  CHECK_THAT(learned.tables[0].entries[rare].value, WithinAbs(0.3, 1e-5));
  CHECK_THAT(learned.tables[2].entries[2 * rare + 1].value, WithinAbs(0.9, 1e-5));
}

TEST_CASE("a value that the data cannot give is named") {
  RowModel model;
  const auto a = model.parameter("a", 1);
  const auto b = model.parameter("b", 2);
  const auto c = model.parameter("c", 1);
  const auto x = model.input("X");
  const auto learned = [&](const std::function<Cell(double, Draws&)>& cell) {
    DataTable table(model, {"X", "Y"});
    Draws draws(10);
    for (int r = 0; r < 40; ++r) table.add({r / 10.0 - 2, cell(r / 10.0 - 2, draws)});
    return mogbn::learn(model, table);
  };
  const auto statuses = [](const Learned& found) {
    return std::array{found["a"].status, found["b"].status, found["c"].status};
  };
  const auto noisy_line = [](double place, Draws& draws) { return Cell(3 * place + draws.normal()); };
  SECTION("only a product or a sum matters") {
    model.continuous("Y", normal((GENERATE(false, true) ? a * b : a + b) * x, c));
    const Learned found = learned(noisy_line);
    CHECK(statuses(found) == std::array{Status::not_identified, Status::not_identified, Status::found});
    CHECK((found.converged && std::isnan(found["a"].standard_error)));
    CHECK_THAT(found["c"].standard_error, WithinRel(found["c"].value / std::sqrt(80), 1e-2));
    CHECK_THAT(found.warnings.at(0), Contains("not identified") && Contains("'a', 'b'"));
  }
  SECTION("the states are separated") {
    model.discrete("Y", {"no", "yes"}, {}, {mogbn::logits(0, a + b * x)});
    const Learned found = learned([](double place, Draws&) { return Cell(place > 0.55 ? "yes" : "no"); });
    CHECK(statuses(found) == std::array{Status::runs_away, Status::runs_away, Status::not_identified});
    CHECK_FALSE(found.converged);
  }
  SECTION("the spread collapses") {
    model.continuous("Y", normal(a + b * x, c));
    const Learned found = learned([](double place, Draws&) { return Cell(3 + 700 * place); });
    CHECK((found["c"].status == Status::runs_away && !found.converged));
  }
  SECTION("a hidden spread is best at 0") {
    model.continuous("Y", normal(model.continuous("Effect", normal(a + b * x, c)), 5));
    const Learned found = learned(noisy_line);
    CHECK(statuses(found) == std::array{Status::found, Status::found, Status::on_bound});
    CHECK((found.converged && found["c"].value < 1e-9));
  }
  SECTION("the ends of a support are the extreme cells") {
    model.continuous("Y", mogbn::uniform(-3 * a, 2 * b));
    const Learned found = learned([](double place, Draws&) { return Cell(place); });
    CHECK((found.converged && found["a"].status == Status::on_bound));
    CHECK_THAT(found["a"].value, WithinAbs(2.0 / 3, 1e-9));
    CHECK_THAT(found["b"].value, WithinAbs(0.95, 1e-9));
  }
}

TEST_CASE("learning refuses what it cannot start from") {
  RowModel model;
  model.continuous("Y", mogbn::uniform(0, model.parameter("top", 2)));
  CHECK_THROWS_WITH(mogbn::learn(model, one_column(model, "Y", {1, 3})),
                    Contains("starting values") && Contains("row 2") && Contains("'Y'"));
  CHECK_THROWS_WITH(mogbn::learn(model, one_column(model, "Y", {std::nan("")})), Contains("no data"));
  model.continuous("Z", normal(0, model.parameter("sd", -1)));
  CHECK_THROWS_WITH(mogbn::learn(model, one_column(model, "Y", {1})),
                    Contains("'sd' starts at -1, but must be positive"));
  model.node("Z").definition.expressions = {mogbn::binomial(model.parameter("trials", 4), 0.5)};
  CHECK_THROWS_WITH(mogbn::learn(model, one_column(model, "Y", {1})), Contains("'trials' must be a whole number"));
}

TEST_CASE("cancelled learning returns its best values, as not converged") {
  const RowModel model = simulated::LocalLevel::model(3, 5);
  const std::vector<double> readings = simulated::LocalLevel::readings(5000, 0.5, 1, 11);
  const mogbn::RowOptions options{.progress = [](const mogbn::RowProgress& progress) { return progress.passes < 40; }};
  const Learned learned = mogbn::learn(model, one_column(model, "Reading", readings), options);
  CHECK_FALSE(learned.converged);
  CHECK_THAT(learned.warnings.back(), Contains("cancelled"));
  CHECK(learned.log_likelihood > simulated::LocalLevel(readings, 3, 5, false).log_evidence);
  CHECK_THAT(
      learned.log_likelihood,
      WithinRel(simulated::LocalLevel(readings, learned["step"].value, learned["noise"].value, false).log_evidence,
                1e-9));
}

TEST_CASE("95% intervals cover the true values about 95% of the time", "[long]") {
  constexpr int tables = 400;
  RowModel model;
  const auto load = model.input("Load");
  model.discrete("Batch", {"sound", "weak"}, {}, {probabilities(0.5, 0.5)});
  model.node("Batch").learn = true;
  const auto start = model.parameter("start", 1);
  const auto slope = model.parameter("slope", 0);
  const auto shape = model.parameter("shape", 1);
  const auto loss = model.parameter("loss", 1);
  model.continuous(
      "Life", {"Batch"},
      {mogbn::weibull(shape, exp(start + slope * load)), mogbn::weibull(shape, exp(start + slope * load - loss))});
  constexpr std::array<double, 5> truths{2, -0.5, 2.5, 1.2, 0.3};
  std::array<int, truths.size()> covered{};
  Draws draws(12);
  for (int k = 0; k < tables; ++k) {
    DataTable table(model, {"Load", "Batch", "Life"});
    for (int r = 0; r < 300; ++r) {
      const double x = draws.normal();
      const bool is_weak = draws.chance(truths[4]);
      const double life = std::exp(truths[0] + truths[1] * x - (is_weak ? truths[3] : 0)) *
                          std::pow(-std::log(draws.uniform()), 1 / truths[2]);
      table.add(
          {x, draws.chance(0.7) ? Cell() : Cell(is_weak ? "weak" : "sound"), life > 9 ? Cell::above(9) : Cell(life)});
    }
    Learned learned = mogbn::learn(model, table);
    REQUIRE(learned.converged);
    learned.parameters.push_back(learned.tables[0].entries[1]);
    for (std::size_t j = 0; j < truths.size(); ++j)
      covered.at(j) +=
          std::abs(learned.parameters[j].value - truths.at(j)) < 1.96 * learned.parameters[j].standard_error ? 1 : 0;
  }
  // Three standard errors of the share.
  for (const int count : covered)
    CHECK_THAT(static_cast<double>(count) / tables, WithinAbs(0.95, 3 * std::sqrt(0.95 * 0.05 / tables)));
}

}  // namespace
