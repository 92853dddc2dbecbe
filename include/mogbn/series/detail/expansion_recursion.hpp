#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/series/detail/expansion_transition.hpp>

namespace mogbn::detail::rows {

/// For smooth models with several hidden values, Gaussian noise in their transitions and a posterior of one peak. The
/// belief is a Gaussian times a polynomial, whose degree rises with the level. Between rows it is held as weights at
/// the nodes of a Gauss-Hermite rule.
class ExpansionScheme final : public Scheme {
 public:
  /// The sheet must outlive it.
  ExpansionScheme(const Sheet& sheet, std::size_t max_bytes) : model(sheet, max_bytes) {}

  std::unique_ptr<Recursion> start(std::span<const double> values, int level, bool keeps_rows) override;

  const HermiteRule& rule(std::size_t nodes, std::size_t size) {
    constexpr double most_nodes = 2e5;
    if (std::pow(static_cast<double>(nodes), static_cast<double>(size)) > most_nodes)
      throw Unsuited("so many hidden values go from row to row that their polynomial is too large");
    return rules_.try_emplace({nodes, size}, nodes, size).first->second;
  }
  HermiteTerms& terms(std::size_t degree, std::size_t size) {
    return terms_.try_emplace({degree, size}, degree, size).first->second;
  }

  PointModel model;

 private:
  std::map<std::pair<std::size_t, std::size_t>, HermiteRule> rules_;
  std::map<std::pair<std::size_t, std::size_t>, HermiteTerms> terms_;
};

class ExpansionRecursion final : public Recursion {
 public:
  ExpansionRecursion(ExpansionScheme& scheme, std::span<const double> values, int level, bool keeps_rows)
      : scheme_(scheme),
        sheet_(scheme.model.sheet),
        rows_(scheme.model, values, Walk::Rule::of_level(level), level),
        keeps_rows_(keeps_rows) {
    is_exact = false;
    settling = Settling::of_degrees();
    now_.weights = {1};
  }

  double step(const RowCells& row, Work& work) override {
    Stage next{rows_.begin(row, now_.plan.get())};
    PointPlan& plan = *next.plan;
    if (plan.has_steps || !plan.layout.states.empty()) throw Unsuited("a polynomial cannot follow states or steps");
    const std::size_t size = plan.layout.axes.size();
    const GaussianTransition::Mixture predicted = predict(plan, now_, row, work);
    const std::vector<double> coefficients = predicted.parts.project(terms(size), now_.weights);
    std::vector<double> scores;
    const PointRows::Put put = [&](std::size_t i) {
      for (std::size_t j = 0; j < size; ++j)
        rows_.values[at(plan.layout.axes[j])] = predicted.frame.value(j, &scores[i * size]);
    };
    const PeakSearch::Likelihood likelihood = [&](std::span<const double> points, std::span<double> logs) {
      if (points.data() != scores.data()) scores.assign(points.begin(), points.end());
      rows_.weigh(plan, row, put, logs, work);
    };
    constexpr std::size_t search_nodes = 4;
    const std::optional<Frame> peak = plan.likelihoods.empty() || size == 0
                                          ? Frame::standard(size)
                                          : PeakSearch(scheme_.rule(search_nodes, size), likelihood).run();
    if (!peak) throw Unsuited(concat("after row ", row.number + 1, " the posterior is far from Gaussian"));
    next.peak = *peak;
    next.frame = predicted.frame.around(*peak);
    peak->place(rule(size), scores);
    PeakSearch::log_weights(rule(size), *peak, scores, next.gains);
    std::vector<double> logs(next.gains.size());
    likelihood(scores, logs);
    rows_.check_domains(plan, row, put, logs, rule(size).weights, work);
    for (std::size_t i = 0; i < logs.size(); ++i) next.gains[i] += logs[i];
    const double top = exponentiate_shares<double>(next.gains);
    next.weights = points_of(scores, size).evaluate(terms(size), coefficients);
    double total = 0;
    for (std::size_t i = 0; i < logs.size(); ++i) total += next.weights[i] *= next.gains[i] *= rule(size).weights[i];
    if (!(total > 0) || !std::isfinite(top)) return -infinity;
    for (std::size_t i = 0; i < logs.size(); ++i) {
      next.weights[i] /= total;
      next.gains[i] /= total;
    }
    if (keeps_rows_) {
      next.values = rows_.values;
      work.check_bytes(static_cast<double>((stages_.size() + 1) * (sizeof(Stage) + 2 * sizeof(double) * logs.size())));
      stages_.push_back(next);
    }
    rows_.end();
    now_ = std::move(next);
    return top + std::log(total);
  }

  void read(const RowCells& row, std::span<double> figures, Work& work) override {
    write(now_, now_.weights, row, figures, work);
  }

  void smooth(const Data& data, std::span<double> figures, Work& work) override {
    RowCells row;
    std::vector<double> later(now_.weights.size(), 1);  // The likelihood of the later rows, at each node.
    std::vector<double> scores;
    for (std::size_t r = stages_.size(); r-- > 0;) {
      const Stage& stage = stages_[r];
      const std::size_t size = stage.frame.size();
      std::vector<double> weights = stage.weights;
      for (std::size_t i = 0; i < weights.size(); ++i) weights[i] *= later[i];
      sheet_.read(data, r, r, row);
      rows_.values = stage.values;
      write(stage, weights, row, figures.subspan(r * sheet_.width(), sheet_.width()), work);
      if (r == 0) break;
      for (std::size_t i = 0; i < later.size(); ++i) later[i] *= stage.gains[i];
      stage.peak.place(rule(size), scores);
      const std::vector<double> coefficients = points_of(scores, size).project(terms(size), later);
      later = predict(*stage.plan, stages_[r - 1], row, work).parts.evaluate(terms(size), coefficients);
    }
  }

  [[nodiscard]] Belief belief() const override {
    const std::size_t size = rows_.known.size();
    Belief all{{}, {{1, rows_.known, std::vector<double>(size * size)}}};
    std::vector<double> points;
    std::vector<double> values;
    now_.frame.place(rule(now_.frame.size()), values);
    for (std::size_t k = 0; k < now_.weights.size() * size; ++k) {
      const std::vector<int>& axes = now_.plan->layout.axes;
      const auto j = static_cast<std::size_t>(std::ranges::find(axes, sheet_.carried()[k % size].node) - axes.begin());
      points.push_back(j < axes.size() ? values[k / size * axes.size() + j] - now_.frame.mean[j] : 0);
      if (k < size) all.nodes.push_back(sheet_.carried()[k].node);
      if (k < size && j < axes.size()) all.parts[0].means[k] = now_.frame.mean[j];
    }
    const Frame own = Frame::of_points(points, now_.weights, size, all.parts[0].covariances);
    for (std::size_t k = 0; k < size * size; ++k)
      all.parts[0].covariances[k] = dot(&own.root[k / size * size], &own.root[k % size * size], size);
    for (std::size_t k = 0; k < size; ++k) all.parts[0].means[k] += own.mean[k];
    return all;
  }

 private:
  struct Stage {
    std::shared_ptr<PointPlan> plan{};
    Frame peak{};   // In the predicted Gaussian's scores,
    Frame frame{};  // and in the values.
    std::vector<double> weights{};
    std::vector<double> gains{};  // Each weight is its gain times the predicted polynomial.
    std::vector<double> values{};
  };

  /// Degree 2 only matches moments. Smoothing a variance takes up two degrees.
  [[nodiscard]] std::size_t degree() const { return at(2 * rows_.level + (keeps_rows_ ? 4 : 2)); }
  [[nodiscard]] HermiteTerms& terms(std::size_t size) const { return scheme_.terms(degree(), size); }
  /// It must integrate each term times the polynomial's larger terms. In few dimensions it can afford them all.
  [[nodiscard]] const HermiteRule& rule(std::size_t size) const {
    constexpr std::size_t spare_nodes = 4;
    return scheme_.rule(spare_nodes + (size < 3 ? degree() : degree() / 2), size);
  }

  static GaussianBatches points_of(std::span<const double> scores, std::size_t size) {
    GaussianBatches points(size == 0 ? 1 : scores.size() / size, size, false);
    for (std::size_t k = 0; k < scores.size(); ++k) points.mean(k / size, k % size) = scores[k];
    return points;
  }

  GaussianTransition::Mixture predict(PointPlan& plan, const Stage& before, const RowCells& row, Work& work) {
    constexpr double seconds_per_term = 3e-9;
    constexpr double seconds_per_node = 1e-7;
    const std::size_t size = before.frame.size();
    const HermiteRule& nodes = rule(size);
    work.spend(static_cast<double>(nodes.size()) *
               (seconds_per_term * static_cast<double>(terms(plan.layout.axes.size()).size()) +
                seconds_per_node * static_cast<double>(plan.transition.size())));
    if (!plan.gaussian) plan.gaussian = std::make_shared<GaussianTransition>(rows_.definitions(row), plan);
    return plan.gaussian->run(rows_.definitions(row), row, rows_.values, before.weights, [&](std::size_t k) {
      for (std::size_t j = 0; j < size; ++j)
        rows_.hand(before.plan->layout.axes[j], before.frame.value(j, &nodes.scores[k * size]));
    });
  }

  void write(const Stage& stage, std::span<const double> weights, const RowCells& row, std::span<double> figures,
             Work& work) {
    const std::size_t size = stage.frame.size();
    const HermiteRule& nodes = rule(size);
    const auto put = [&](std::size_t i) {
      for (std::size_t j = 0; j < size; ++j)
        rows_.values[at(stage.plan->layout.axes[j])] = stage.frame.value(j, &nodes.scores[i * size]);
    };
    rows_.write(*stage.plan, row, put, weights, figures, work);
  }

  ExpansionScheme& scheme_;
  const Sheet& sheet_;
  PointRows rows_;
  bool keeps_rows_;
  Stage now_;
  std::vector<Stage> stages_;
};

inline std::unique_ptr<Recursion> ExpansionScheme::start(std::span<const double> values, int level, bool keeps_rows) {
  return std::make_unique<ExpansionRecursion>(*this, values, level, keeps_rows);
}

}  // namespace mogbn::detail::rows
