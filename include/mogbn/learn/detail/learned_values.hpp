#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/ascent.hpp>
#include <mogbn/learn/detail/unknowns.hpp>
#include <mogbn/learn/learn.hpp>

namespace mogbn::detail::rows {

/// From the end of a climb to the learned values, their standard errors and what is amiss with them.
class LearnedValues {
 public:
  using Status = LearnedValue::Status;
  using Hold = Coordinate::Hold;

  /// All must outlive it. It evaluates the surface only if the climb has `ended` by itself.
  LearnedValues(const Unknowns& unknowns, Surface& surface, const Ascent& ascent, bool ended)
      : unknowns_(unknowns),
        surface_(surface),
        summit_(ascent.summit),
        peaks_(summit_.u.size(), 0),
        flats_(peaks_),
        away_(VectorXd::Zero(summit_.u.size())),
        has_errors_(ended && (ascent.curvature || ascent.distance == 0)) {
    if (!ended || !ascent.curvature) return;
    peaks_ = ascent.curvature->of(Curvature::Kind::peak);
    flats_ = ascent.curvature->of(Curvature::Kind::flat);
    find_escape();
  }

  void fill(Learned& learned, const Slices& slices) const {
    for (std::size_t k = 0; k < learned.model.parameters.size(); ++k) {
      const Coordinate& own = surface_.coordinates[k];
      const auto j = static_cast<Index>(k);
      LearnedValue value{learned.model.parameters[k].name, own.value(summit_.u[j])};
      judge(value, own, summit_.u[j], {{j, own.slope(summit_.u[j])}});
      learned.model.parameters[k].value = value.value;
      learned.parameters.push_back(std::move(value));
      ++learned.free_values;
    }
    for (const Unknowns::Table& table : unknowns_.tables) {
      const Model& slice = slices.slice(slices.is_static(table.node));
      Node& node = learned.model.nodes[at(table.node)].definition;
      LearnedTable& own = learned.tables.emplace_back(LearnedTable{node.name});
      for (std::size_t first = 0; first < table.start.size(); first += node.states.size()) {
        for (std::size_t s = 0; s < node.states.size(); ++s) {
          own.entries.push_back({entry_name(slice, table.node, first + s), table.start[first + s]});
          learned.free_values += table.start[first + s] > 0 ? 1 : 0;
        }
        --learned.free_values;
        const std::span<LearnedValue> row = std::span(own.entries).subspan(first);
        table.counts.empty() ? fill_row(row, table.first + first)
                             : fill_row(row, std::span(table.counts).subspan(first, row.size()));
      }
      node.expressions.clear();
      node.table.clear();
      for (const LearnedValue& entry : own.entries) node.table.push_back(entry.value);
    }
  }

 private:
  using Slopes = std::vector<std::pair<Index, double>>;  // Of a value, along some coordinates.

  static std::string entry_name(const Model& slice, int node, std::size_t entry) {
    const Node& own = slice.node(node);
    std::string given;
    std::size_t row = entry / own.states.size();
    for (auto parent = slice.given(node).rbegin(); parent != slice.given(node).rend(); ++parent) {
      const Node& up = slice.node(*parent);
      given = concat(up.name, '=', up.states[std::exchange(row, row / up.states.size()) % up.states.size()],
                     given.empty() ? "" : ", ", given);
    }
    return concat("P(", own.name, '=', own.states[entry % own.states.size()], given.empty() ? "" : " | ", given, ')');
  }

  /// Where the likelihood is level, it may have been rising all the way: then going on as far again loses nothing, and
  /// going back loses much.
  void find_escape() {
    constexpr double level = 1e-4;
    constexpr double steep = 1e-2;
    MatrixXd basis = flats_;
    VectorXd travel(summit_.u.size());
    for (Index j = 0; j < travel.size(); ++j) {
      const Coordinate& own = surface_.coordinates[static_cast<std::size_t>(j)];
      basis.row(j) /= summit_.scales[j];
      travel[j] = own.hold == Hold::none ? (summit_.u[j] - own.start) / summit_.scales[j] : 0;
    }
    VectorXd way = VectorXd::Zero(travel.size());
    for (Index k = 0; k < basis.cols(); ++k) {
      for (Index i = 0; i < k; ++i) basis.col(k) -= basis.col(i).dot(basis.col(k)) * basis.col(i);
      basis.col(k).normalize();
      way += basis.col(k).dot(travel) * basis.col(k);
    }
    flats_ = summit_.scales.asDiagonal() * basis;
    way = way.cwiseProduct(summit_.scales).eval();
    if (basis.cols() > 0 && surface_(entries_of(VectorXd(summit_.u + way))) > summit_.height - level &&
        surface_(entries_of(VectorXd(summit_.u - way))) < summit_.height - steep)
      away_ = way;
  }

  void judge(LearnedValue& value, const Coordinate& own, double u, const Slopes& slopes) const {
    constexpr double involved = 1e-3;  // Of a value's own scale, for a step of 1 in the scales of all.
    const auto length = [&](const MatrixXd& directions) {
      Eigen::RowVectorXd sum = Eigen::RowVectorXd::Zero(directions.cols());
      for (const auto& [j, slope] : slopes) sum += slope * directions.row(j);
      return sum.norm();
    };
    double scale = 0;
    for (const auto& [j, slope] : slopes) scale += std::abs(slope) * summit_.scales[j];
    const bool is_level = length(flats_) > involved * scale;
    const bool is_endless =
        own.hold == Hold::unbounded || (own.hold == Hold::edge && own.scale == Coordinate::Scale::log && u > own.start);
    if (own.hold == Hold::idle || is_level) value.status = Status::not_identified;
    if (is_level && length(away_) > involved * scale)
      value.status = own.scale == Coordinate::Scale::plain ? Status::runs_away : value.status;
    if (own.hold == Hold::edge || own.hold == Hold::wall) value.status = Status::on_bound;
    if (is_endless) value.status = Status::runs_away;
    value.standard_error = value.status == Status::found && has_errors_ ? length(peaks_) : not_a_number;
  }

  void fill_row(std::span<LearnedValue> row, std::size_t first) const {
    const auto own = [&](std::size_t s) -> const Coordinate& { return surface_.coordinates[first + s]; };
    const auto u = [&](std::size_t s) { return summit_.u[static_cast<Index>(first + s)]; };
    double total = 0;
    for (std::size_t s = 0; s < row.size(); ++s)
      total += row[s].value = own(s).hold == Hold::edge && u(s) < 0 ? 0 : std::exp(own(s).value(u(s)));
    for (LearnedValue& entry : row) entry.value /= total;
    const auto holds = [&](Hold hold) {
      return std::ranges::count(std::span(&own(0), row.size()), hold, &Coordinate::hold) > 0;
    };
    for (std::size_t s = 0; s < row.size(); ++s) {
      Slopes slopes;
      for (std::size_t k = 0; k < row.size(); ++k)
        slopes.emplace_back(first + k, row[s].value * ((k == s ? 1 : 0) - row[k].value));
      Coordinate entry = own(s);
      if (entry.hold != Hold::zero && holds(Hold::idle)) entry.hold = Hold::idle;
      if (row[s].value == 1 && holds(Hold::edge)) entry.hold = Hold::edge;
      judge(row[s], entry, u(s), slopes);
    }
  }

  static void fill_row(std::span<LearnedValue> row, std::span<const double> counts) {
    double total = 0;
    for (const double n : counts) total += n;
    for (std::size_t s = 0; s < row.size(); ++s) {
      LearnedValue& entry = row[s];
      if (entry.value == 0 || entry.value == 1) continue;
      if (total > 0) entry.value = counts[s] / total;
      entry.status = total == 0                             ? Status::not_identified
                     : counts[s] == 0 || counts[s] == total ? Status::on_bound
                                                            : Status::found;
      entry.standard_error =
          entry.status == Status::found ? std::sqrt(entry.value * (1 - entry.value) / total) : not_a_number;
    }
  }

  const Unknowns& unknowns_;
  Surface& surface_;
  const Summit& summit_;
  MatrixXd peaks_;
  MatrixXd flats_;
  VectorXd away_;
  bool has_errors_;
};

/// A line for each kind of trouble, which names the values that have it. Returns whether there is a maximum.
inline bool add_warnings(Learned& learned) {
  using Status = LearnedValue::Status;
  constexpr std::size_t most_named = 12;
  bool has_maximum = true;
  for (const auto& [status, words] :
       {std::pair{Status::runs_away,
                  "runs away, so the likelihood has no maximum (the data may be separated, or a spread may have "
                  "collapsed onto single rows): "},
        {Status::not_identified, "is not identified, since other values fit the data as well: "},
        {Status::on_bound,
         "sits on a bound, so it has no standard error, and the others' hold only with it there: "}}) {
    std::vector<std::string> names;
    const auto note = [&, wanted = status](const std::vector<LearnedValue>& values) {
      for (const LearnedValue& value : values) {
        if (value.status == wanted) names.push_back(value.name);
      }
    };
    note(learned.parameters);
    for (const LearnedTable& table : learned.tables) note(table.entries);
    if (names.empty()) continue;
    learned.warnings.push_back(
        concat(names.size() == 1 ? "this value " : "each of these values ", words, name_list(names, most_named)));
    has_maximum = has_maximum && status != Status::runs_away;
  }
  return has_maximum;
}

}  // namespace mogbn::detail::rows
