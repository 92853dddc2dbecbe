#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/learned_values.hpp>
#include <mogbn/learn/detail/pooled_likelihood.hpp>
#include <mogbn/learn/detail/series_likelihood.hpp>

namespace mogbn::detail::rows {

/// Chooses the cheapest likelihood that suits, climbs it, and refines it until its levels agree at the maximum.
class Learning {
 public:
  Learning(const RowModel& model, const DataTable& table, const RowOptions& options)
      : model_(model),
        data_(data_of(table)),
        work_(options),
        own_sheet_(model, table, true),
        unknowns_(model, own_sheet_, data_),
        sheet_(unknowns_.working, table, true) {
    for (std::size_t r = 0; r < data_.rows; ++r) {
      bool has_data = false;
      for (std::size_t k = 0; k < table.columns().size(); ++k)
        has_data = has_data || (!data_.row(r)[k].is_empty() && !own_sheet_.slices().is_input(own_sheet_.node_of(k)));
      rows_ += has_data ? 1 : 0;
    }
    if (rows_ == 0) throw EvidenceError("the table has no data to learn from");
    if (model.parameters.empty() && unknowns_.tables.empty())
      throw ModelError("there is nothing to learn: the model has no \"parameters\", and no table is marked \"learn\"");
    std::vector<Range> ranges;
    ranges.reserve(unknowns_.coordinates.size());
    for (const Coordinate& own : unknowns_.coordinates) {
      const bool is_chance = own.scale == Coordinate::Scale::log_odds;
      ranges.push_back({is_chance || own.scale == Coordinate::Scale::log ? 0 : -infinity, is_chance ? 1 : infinity});
    }
    sheet_.vary(ranges);
    sheet_.check(data_);
    constexpr double matrices = 6;
    const auto size = static_cast<double>(unknowns_.coordinates.size());
    work_.check_bytes(matrices * sizeof(double) * size * size);
  }

  Learned run() {
    constexpr double share = 0.25;  // Of the budget, for a likelihood to show that it suits.
    constexpr double of_queries = 0.1;
    RowCells first;
    sheet_.read(data_, 0, 0, first);
    std::vector<std::function<std::unique_ptr<Likelihood>()>> makers;
    if (has_independent_rows(sheet_))
      makers.emplace_back([&] { return std::make_unique<PooledLikelihood>(sheet_, data_, work_); });
    for (SchemeMaker& maker : schemes_for(sheet_, sheet_.values(), first))
      makers.emplace_back([&, maker = std::move(maker)] {
        return std::make_unique<SeriesLikelihood>(sheet_, data_, work_, maker(work_));
      });
    makers.emplace_back(
        [&] { return std::make_unique<QueryLikelihood>(sheet_, data_, work_, of_queries * work_.tolerance()); });
    std::string obstacle;
    for (std::size_t k = 0; k < makers.size() && !is_settled_ && !work_.has_ended(); ++k) {
      try {
        work_.allow(share);
        const std::unique_ptr<Likelihood> likelihood = makers[k]();
        work_.allow(infinity);
        maximise(*likelihood);
      } catch (const LimitError& fault) {
        obstacle = fault.what();
      }
    }
    if (!best_) throw LimitError("nothing could be learned: " + (work_.has_ended() ? work_.reason() : obstacle));
    return std::move(*best_);
  }

 private:
  /// In `Learned::error_estimate`, a tolerance stands for this many standard errors or nats.
  static constexpr double units = 10;

  void maximise(Likelihood& likelihood) {
    Surface surface(likelihood, unknowns_.coordinates);
    Ascent ascent(surface);
    if (ascent.summit.height == -infinity) throw ImpossibleEvidence("at the starting values, " + likelihood.fault);
    double error = infinity;
    std::string why;
    try {
      error = settle(surface, ascent);
      is_settled_ = !std::isfinite(error) || likelihood.confirms(surface.values(entries_of(ascent.summit.u)));
      if (!is_settled_) error = infinity;
      why = is_settled_ ? "the climb has stalled, or finer approximations do not settle; other starting values may help"
                        : "a query on some rows disagrees with the likelihood";
      return finish(LearnedValues(unknowns_, surface, ascent, true), surface, ascent, error, why);
    } catch (const Stopped& fault) {
      why = fault.what();
    }
    finish(LearnedValues(unknowns_, surface, ascent, false), surface, ascent, infinity, why);
  }

  /// Returns the error estimate.
  double settle(Surface& surface, Ascent& ascent) {
    constexpr double of_gradients = 1e-3;  // Of the error allowed: Newton's last steps cost little.
    constexpr double of_values = 1e-2;
    constexpr double of_estimates = 0.4;
    Likelihood& likelihood = surface.likelihood;
    const double allowed = units * work_.tolerance();
    const auto climb = [&] {
      ascent.climb(allowed * (likelihood.has_gradient ? of_gradients : likelihood.is_exact ? of_values : of_estimates));
    };
    for (climb(); !likelihood.is_exact && !ascent.is_unbounded(); climb()) {
      const double height = ascent.summit.height;
      const bool is_retuned = likelihood.retune(surface.values(entries_of(ascent.summit.u)));
      if (!is_retuned && !likelihood.refine()) throw Unsuited("finer approximations of the likelihood do not settle");
      ascent.reassess();
      if (ascent.summit.height == -infinity) throw Unsuited(likelihood.fault);
      const double gap = std::abs(ascent.summit.height - height);
      if (!is_retuned && gap <= allowed && (ascent.distance <= allowed || !ascent.curvature))
        return std::max(gap, ascent.distance) / units;
    }
    return has_shared_wall(surface, ascent.summit) ? infinity : ascent.distance / units;
  }

  /// Whether one value could pass its wall if another stepped back from its own. The maximum may then lie along the
  /// wall.
  static bool has_shared_wall(Surface& surface, const Summit& summit) {
    constexpr double retreat = 0.1;  // In scales.
    constexpr double advance = 1e-6;
    std::vector<std::pair<Index, double>> walls;  // With a small step beyond each.
    const auto is_inside = [&](const VectorXd& u) { return surface(entries_of(u)) > -infinity; };
    for (Index j = 0; j < summit.u.size(); ++j) {
      if (surface.coordinates[static_cast<std::size_t>(j)].hold != Coordinate::Hold::wall) continue;
      VectorXd u = summit.u;
      u[j] += advance * summit.scales[j];
      walls.emplace_back(j, (is_inside(u) ? -advance : advance) * summit.scales[j]);
    }
    for (const auto& [j, beyond] : walls) {
      for (const auto& [k, other] : walls) {
        VectorXd u = summit.u;
        u[j] += beyond;
        u[k] -= retreat / advance * other;
        if (j != k && is_inside(u)) return true;
      }
    }
    return false;
  }

  void finish(const LearnedValues& values, const Surface& surface, const Ascent& ascent, double error,
              const std::string& why) {
    Learned learned{.model = model_, .log_likelihood = ascent.summit.height, .rows = rows_, .error_estimate = error};
    values.fill(learned, own_sheet_.slices());
    const auto size = static_cast<double>(learned.free_values);
    learned.aic = 2 * size - 2 * learned.log_likelihood;
    learned.bic = size * std::log(static_cast<double>(rows_)) - 2 * learned.log_likelihood;
    const bool has_maximum = add_warnings(learned);
    if (!has_maximum) learned.error_estimate = infinity;
    if (surface.likelihood.has_kinks)
      learned.warnings.emplace_back(
          "the likelihood has kinks, so the standard errors come from its mean curvature, and are rough");
    if (has_maximum && !(error <= work_.tolerance()))
      learned.warnings.push_back(shortfall(error, work_.tolerance(), why));
    learned.converged = has_maximum && error <= work_.tolerance() && keeps_rules(learned);
    best_ = std::move(learned);
  }

  /// The likelihood normalises a row of probabilities, where a model must sum to 1 by itself.
  bool keeps_rules(Learned& learned) const {
    const Slices slices(learned.model);
    Unrolling unrolling(slices, parameter_values(learned.model));
    RowCells row;
    try {
      for (std::size_t r = 0; r < std::min<std::size_t>(data_.rows, 2); ++r) {
        own_sheet_.read(data_, r, r, row);
        unrolling.add_row(r, [&](int node) { return row[node].value; });
      }
      return Model(std::move(unrolling.nodes)).size() > 0;
    } catch (const ModelError& fault) {
      learned.warnings.push_back(concat("the learned values break a rule: ", fault.what()));
      return false;
    }
  }

  const RowModel& model_;
  const Data& data_;
  Work work_;
  Sheet own_sheet_;
  Unknowns unknowns_;
  Sheet sheet_;  // Of the working model.
  std::size_t rows_ = 0;
  std::optional<Learned> best_;
  bool is_settled_ = false;
};

}  // namespace mogbn::detail::rows
