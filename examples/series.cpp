// A wall corrodes at a rate that nobody knows. It is measured in some years, and must not lose 4 mm.

#include <cstddef>
#include <iostream>
#include <vector>

#include <mogbn/series/series.hpp>

int main() {
  using namespace mogbn;
  std::cout.precision(3);

  RowModel model;
  auto rate = model.continuous("Rate", gamma(4, 0.05));  // mm a year
  model.node("Rate").kind = RowNode::Kind::static_node;
  auto loss = model.continuous("Loss", previous("Loss") + gamma(2, rate / 2), gamma(2, rate / 2));
  model.continuous("Gauge", normal(loss, 0.2));
  model.discrete("Wall", {"sound", "thin"}, {}, {probabilities(loss <= 4, loss > 4)});

  const std::vector<Cell> years{{}, 0.4, {}, 1.1, {}, {}, 2.0, Cell::above(2), {}, 2.7};
  DataTable table(model, {"Gauge"});
  for (const Cell& cell : years) table.add({cell});
  for (int ahead = 0; ahead < 5; ++ahead) table.add({Cell()});

  const SeriesPosterior all = smooth(model, table, {.targets = {"Rate", "Loss", "Wall"}});
  std::cout << "rate: " << all.last("Rate").mean << " +- " << all.last("Rate").sd << '\n';
  for (const std::size_t year : {5U, 10U, 15U}) {
    const RowEstimate lost = all.at(year - 1, "Loss");
    std::cout << "year " << year << ": " << lost.mean << " +- " << lost.sd << " mm\n";
  }
  std::cout << "P(thin in year 15): " << all.last("Wall").probabilities[1] << '\n';
  for (const auto& warning : all.warnings()) std::cout << "warning: " << warning << '\n';

  OnlineFilter online(model, {"Gauge"}, {.targets = {"Rate"}});
  for (const Cell& cell : years) std::cout << online.add({cell}).last("Rate").mean << ' ';
  std::cout << '\n';
}
