// As driver.cpp, for models over the rows of a table.
#include <cstddef>
#include <exception>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <benchmark/benchmark.h>
#include <nlohmann/json.hpp>

#include <mogbn/io/row_files.hpp>
#include <mogbn/io/table_file.hpp>
#include <mogbn/learn/learn.hpp>
#include <mogbn/series/series.hpp>

#include "support/cost.hpp"
#include "support/particle_filters.hpp"

namespace {

using Json = nlohmann::ordered_json;
using benchmarks::cpu_seconds;

/// An answer lists its figures: row after row and target after target, or parameters and then tables.
class RowMeasurement {
 public:
  explicit RowMeasurement(Json request)
      : request_(std::move(request)),
        model_(mogbn::read_row_model_json(request_.at("model").get<std::string>())),
        file_(request_.at("data").get<std::string>()),
        reader_(model_, file_),
        options_{.tolerance = request_.at("tolerance"),
                 .targets = request_.at("targets").get<std::vector<std::string>>(),
                 .threads = 1} {}

  [[nodiscard]] Json run() {
    const auto task = request_.at("task").get<std::string>();
    if (task == "learn") return whole_table(mogbn::learn);
    if (task == "smooth") return whole_table(mogbn::smooth);
    if (task == "filter") return whole_table(mogbn::filter);
    if (task == "online") return online();
    if (task == "particles") return particles();
    throw std::runtime_error("there is no task " + task);
  }

 private:
  [[nodiscard]] static Json answer(const mogbn::Learned& learned) {
    std::vector<double> figures;
    figures.reserve(learned.parameters.size());
    for (const auto& parameter : learned.parameters) figures.push_back(parameter.value);
    for (const auto& table : learned.tables) {
      for (const auto& entry : table.entries) figures.push_back(entry.value);
    }
    return {{"converged", learned.converged}, {"log_evidence", learned.log_likelihood}, {"figures", figures}};
  }

  [[nodiscard]] Json answer(const mogbn::SeriesPosterior& series) const {
    std::vector<double> figures;
    for (std::size_t row = 0; row < series.rows(); ++row) {
      for (const std::string& target : options_.targets) {
        const mogbn::RowEstimate found = series.at(row, target);
        if (found.probabilities.empty()) figures.insert(figures.end(), {found.mean, found.sd});
        figures.insert(figures.end(), found.probabilities.begin(), found.probabilities.end());
      }
    }
    return {{"converged", series.converged()}, {"log_evidence", series.log_evidence()}, {"figures", figures}};
  }

  /// As for a cold query, the first call is the result only if it takes far longer than the time allowed.
  template <class Solve>
  [[nodiscard]] Json whole_table(const Solve& solve) {
    mogbn::DataTable table(model_, reader_.columns());
    for (mogbn::TableRow row; reader_.next(row);) table.add(row.cells);
    const auto work = [&](std::size_t /*count*/) { return solve(model_, table, options_); };
    const double allowed = request_.at("seconds");
    const double start = cpu_seconds();
    const auto found = work(0);
    const double first = cpu_seconds() - start;
    const double bytes = benchmarks::peak_bytes();
    const double seconds = first > 10 * allowed ? first : benchmarks::mean_seconds(allowed, work);
    return {{"seconds", seconds}, {"bytes", bytes}, {"answer", answer(found)}};
  }

  /// The clock stops while a block of rows is read. A block is long beside a look at the clock, and small in memory.
  [[nodiscard]] Json online() {
    std::vector<mogbn::TableRow> block(500);
    double start = cpu_seconds();
    mogbn::OnlineFilter filter(model_, reader_.columns(), options_);
    double seconds = cpu_seconds() - start;
    bool converged = true;
    for (std::size_t count = block.size(); count == block.size();) {
      for (count = 0; count < block.size() && reader_.next(block[count]);) ++count;
      start = cpu_seconds();
      for (std::size_t i = 0; i < count; ++i) converged &= filter.add(block[i].cells).converged();
      seconds += cpu_seconds() - start;
    }
    return {{"seconds", seconds}, {"bytes", benchmarks::peak_bytes()}, {"answer", {{"converged", converged}}}};
  }

  [[nodiscard]] Json particles() const {
    namespace filters = benchmarks::particle_filters;
    filters::Rows rows;
    for (const Json& cells : request_.at("readings")) {
      auto& row = rows.emplace_back();
      for (const Json& cell : cells) row.push_back({cell.at(0).get<std::string>()[0], cell.at(1)});
    }
    const auto name = request_.at("name").get<std::string>();
    const bool refined = request_.at("refined");
    benchmarks::Particles cloud(request_.at("particles"), request_.at("seed"));
    const double start = cpu_seconds();
    if (name == "coal") filters::coal(cloud, rows, refined);
    if (name == "sp500") filters::sp500(cloud, rows, refined);
    if (name == "corrosion") filters::corrosion(cloud, rows);
    if (name == "tracker") filters::tracker(cloud, rows);
    if (name == "wear") filters::wear(cloud, rows, refined);
    const double seconds = cpu_seconds() - start;
    return {{"seconds", seconds}, {"answer", {{"log_evidence", cloud.log_evidence()}, {"figures", cloud.figures()}}}};
  }

  Json request_;
  mogbn::RowModel model_;
  std::ifstream file_;
  mogbn::TableReader reader_;
  mogbn::RowOptions options_;
};

}  // namespace

int main() {
  try {
    std::cout << RowMeasurement(Json::parse(std::cin)).run() << '\n';
    return 0;
  } catch (const std::exception& problem) {
    std::cerr << problem.what() << '\n';
    return 1;
  }
}
