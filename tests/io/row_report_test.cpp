#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/detail/report/predictions.hpp>
#include <mogbn/io/detail/report/series_sketch.hpp>
#include <mogbn/io/row_results.hpp>

namespace {

/// A dose, a response of twice that, and a side effect that the response drives.
struct DoseTrial {
  mogbn::RowModel model = made();
  mogbn::DataTable table{model, {"Dose", "Response", "Rash"}};

  DoseTrial() {
    for (int i = 0; i < 20; ++i) table.add({0.1 * i, 0.2 * i + std::sin(i), i % 4 == 0 ? "<yes>" : "no"});
  }

  static mogbn::RowModel made() {
    mogbn::RowModel rows;
    const mogbn::Expression dose = rows.continuous("Dose", mogbn::normal(1, 1));
    const mogbn::Expression response = rows.continuous("Response", mogbn::normal(rows.parameter("slope", 2) * dose, 1));
    rows.discrete("Rash", {"no", "<yes>"}, {}, {mogbn::logits(0, response - 3)});
    return rows;
  }
};

/// A series whose one target has the row's number as its mean, and an sd of 1.
mogbn::SeriesPosterior counting_series(std::size_t rows) {
  std::vector<double> figures;
  for (std::size_t row = 0; row < rows; ++row) figures.insert(figures.end(), {static_cast<double>(row), 1});
  return {{.targets = {{.name = "Dose"}}, .rows = rows}, figures};
}

TEST_CASE("a cell is predicted without itself, and without the cells that depend on it") {
  const DoseTrial trial;
  const mogbn::RowOptions options;
  const auto predicted = mogbn::detail::Predictions(trial.model, trial.table, options).held_out(1);
  REQUIRE(predicted.size() == 20);
  for (const auto& [row, estimate] : predicted) {
    CHECK(estimate.mean == Approx(0.2 * static_cast<double>(row)).margin(0.01));
    CHECK(estimate.sd == Approx(1).margin(0.01));
  }
}

TEST_CASE("the report of a fit has the estimates and a plot for each column") {
  const DoseTrial trial;
  const mogbn::Learned learned{
      .model = trial.model,
      .parameters = {{"slope", 2, 0.5}, {"a<b", 7, NAN, mogbn::LearnedValue::Status::runs_away}},
      .warnings = {"a<b runs away"}};
  const std::string page = mogbn::html_report(learned, trial.table);
  for (const char* const part :
       {"<td>1.020 to 2.980</td>", "<td>runs away</td>", "Warning: a&lt;b", "'density by Dose'", "'Response by Dose'",
        "'Response by predicted mean'", "<td class='prior'>0.2500</td>"}) {
    CHECK_THAT(page, Catch::Contains(part));
  }
  CHECK_THAT(page, !Catch::Contains("<yes>") && !Catch::Contains("nan "));

  const auto cancel = [](const mogbn::RowProgress&) { return false; };
  CHECK_THAT(mogbn::html_report(learned, trial.table, {.progress = cancel}),
             Catch::Contains("No histogram: the work was cancelled") && !Catch::Contains("<svg"));
}

TEST_CASE("a long series is thinned to runs that keep its averages and its extremes") {
  constexpr std::size_t rows = 10'001;
  mogbn::TableFile file{.table = {DoseTrial::made(), {"Dose"}}, .label_columns = {"day"}};
  for (std::size_t row = 0; row < rows; ++row) {
    file.table.add({row == 21 ? mogbn::Cell(4.5) : mogbn::Cell()});
    file.labels.push_back(std::to_string(row));
  }
  const mogbn::detail::SeriesSketch sketch = mogbn::detail::sketch_of(file, counting_series(rows));
  REQUIRE(sketch.length() == 16);
  REQUIRE(sketch.runs().size() == 626);
  const auto& second = sketch.runs()[1];
  CHECK(second.label == "16");
  CHECK(second.cells[0].value == 4.5);
  CHECK(second.tracks[0].sums[0] == 16 * 23.5);
  CHECK((second.tracks[0].low == 14 && second.tracks[0].high == 33));
  CHECK(sketch.runs().back().rows == 1);
}

TEST_CASE("the report of a series draws a node with its data, and the other columns apart") {
  const DoseTrial trial;
  const std::string page = mogbn::html_report(trial.model, {trial.table}, counting_series(20));
  CHECK_THAT(page, Catch::Contains("two sds<i class='key data'></i>Dose") && Catch::Contains("'Response by row'") &&
                       Catch::Contains("</i>&lt;yes&gt;"));
  CHECK_THROWS_WITH(mogbn::html_report(trial.model, {trial.table}, counting_series(21)),
                    "the series has 21 rows, but the table has only 20");
}

}  // namespace
