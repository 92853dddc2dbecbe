#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/numeric/log_space.hpp>
#include <mogbn/series/detail/figures.hpp>
#include <mogbn/series/detail/gaussian_belief.hpp>
#include <mogbn/series/detail/networks.hpp>

namespace mogbn::detail::rows {

/// For models that are linear Gaussian given their states. With no hidden states it is a Kalman filter, and with no
/// hidden values the forward-backward algorithm; both are exact.
class GaussianScheme final : public Scheme {
 public:
  /// The sheet must outlive it. Unless it `may_query`, it takes no target that is not Gaussian or a state.
  GaussianScheme(const Sheet& own, bool may_query)
      : sheet(own), queries(may_query), definitions{{{own, false}, {own, true}}} {}

  std::unique_ptr<Recursion> start(std::span<const double> values, int level, bool keeps_rows) override;

  [[nodiscard]] bool stays_exact() const override {
    bool has_states = false;
    for (int node = 0; node < sheet.slices().nodes(); ++node)
      has_states =
          has_states || (sheet.matters(node) && sheet.node(node).is_discrete() && !sheet.slices().is_input(node));
    return !has_states || std::ranges::all_of(sheet.carried(), [&](const Sheet::Carry& carry) {
      return sheet.node(carry.node).is_discrete();
    });
  }

  const Sheet& sheet;
  bool queries;
  std::array<Definitions, 2> definitions;  ///< By whether the row is the first.
  Plans<GaussianPlan> plans;
  GaussianRow::Space space;
  std::vector<std::size_t> order;
  FigureSums sums{sheet};
};

class GaussianRecursion final : public Recursion {
 public:
  GaussianRecursion(GaussianScheme& scheme, std::span<const double> values, int level, bool keeps_rows)
      : scheme_(scheme),
        sheet_(scheme.sheet),
        level_(level),
        keeps_rows_(keeps_rows),
        values_(values.begin(), values.end()),
        known_(sheet_.carried().size()) {
    now_.belief.parts.emplace_back();
    settling = Settling::of_merging();
    proves_zero = true;
  }

  double step(const RowCells& row, Work& work) override {
    const Definitions& definitions = scheme_.definitions.at(row.is_first() ? 1 : 0);
    Branches& branches = next_.branches;
    const GaussianBelief& belief = now_.belief;
    branches.plan = scheme_.plans.of(sheet_, row, row.is_first() ? "" : now_.branches.plan->shape.hands_on,
                                     [&](Shape shape) { return GaussianPlan(sheet_, definitions, std::move(shape)); });
    const GaussianPlan& plan = *branches.plan;
    if (!scheme_.queries && !plan.deferred.empty())
      definitions.unsuited(plan.deferred.back(), "it is not linear Gaussian");
    branches.all.clear();
    branches.block = branches.size() + plan.shown.size() + (keeps_rows_ ? belief.size : 0);
    branches.lines.width = plan.width;
    branches.lines.all.clear();
    for (std::size_t k = 0; !row.is_first() && k < known_.size(); ++k)
      values_[at(sheet_.carried()[k].receiver)] = known_[k];
    put_cells(row, values_);
    GaussianRow through(sheet_, definitions, row, values_, branches);
    for (std::size_t p = 0; p < belief.parts.size(); ++p) {
      put_states(plan.states_in, belief.parts[p].states,
                 [&](const Sheet::Carry& carry, double state) { values_[at(carry.receiver)] = state; });
      through.add(p, belief.parts[p].log_weight, belief.numbers_of(p), scheme_.space);
    }
    work.spend(price(branches));
    if (branches.all.empty()) return -infinity;
    const double total = normalise(branches.all);
    const bool is_whole = next_.belief.gather(branches, level_, scheme_.order);
    if (keeps_rows_) {
      bytes_ += static_cast<double>(sizeof(Stage) +
                                    sizeof(double) * (branches.lines.all.size() + next_.belief.numbers.size()) +
                                    (sizeof(Branch) + sizeof(GaussianBelief::Part)) * branches.all.size());
      work.check_bytes(bytes_);
      stages_.push_back(next_);
    }
    is_exact = is_exact && is_whole;
    for (std::size_t k = 0; k < known_.size(); ++k) known_[k] = values_[at(sheet_.carried()[k].node)];
    std::swap(now_, next_);
    return total;
  }

  void read(const RowCells& row, std::span<double> figures, Work& work) override {
    posteriors_.resize(now_.branches.all.size());
    for (std::size_t b = 0; b < posteriors_.size(); ++b) {
      posteriors_[b].weight = std::exp(now_.branches.all[b].log_weight);
      posteriors_[b].mean.clear();
    }
    write(now_.branches, row, figures, work);
  }

  void smooth(const Data& data, std::span<double> figures, Work& work) override {
    std::vector<Blob> parts;
    for (const GaussianBelief::Part& part : now_.belief.parts) {
      const std::size_t size = now_.belief.size;
      parts.push_back({std::exp(part.log_weight), std::vector<double>(size), std::vector<double>(size * size)});
      for (std::size_t i = 0; i < size; ++i) parts.back().covariance[i * size + i] = 1;
    }
    RowCells row;
    for (std::size_t r = stages_.size(); r-- > 0;) {
      const Branches& branches = stages_[r].branches;
      work.spend(price(branches));
      share_out(stages_[r], parts);
      if (!branches.plan->deferred.empty()) sheet_.read(data, r, r, row);
      write(branches, row, figures.subspan(r * sheet_.width(), sheet_.width()), work);
      if (r == 0) break;
      parts.resize(stages_[r - 1].belief.parts.size());
      for (Blob& part : parts) part.weight = 0;
      for (std::size_t b = 0; b < branches.all.size(); ++b) {
        if (posteriors_[b].weight == 0) continue;
        moments(branches, b, stages_[r - 1].belief.size, [&](std::size_t i) { return branches.earlier(b, i); });
        parts[branches.all[b].parent].absorb(spare_);
      }
    }
  }

  [[nodiscard]] Belief belief() const override {
    const GaussianPlan& plan = *now_.branches.plan;
    const std::size_t size = known_.size();
    Belief all;
    for (const Sheet::Carry& carry : sheet_.carried()) all.nodes.push_back(carry.node);
    for (std::size_t p = 0; p < now_.belief.parts.size(); ++p) {
      Belief::Part part{std::exp(now_.belief.parts[p].log_weight), known_, std::vector<double>(size * size)};
      put_states(plan.states_out, now_.belief.parts[p].states, [&](const Sheet::Carry& carry, double state) {
        part.means[static_cast<std::size_t>(&carry - sheet_.carried().data())] = state;
      });
      const std::size_t hidden = now_.belief.size;
      const double* const root = now_.belief.root(p).data();
      for (std::size_t i = 0; i < hidden; ++i) {
        part.means[plan.values_out[i]] = now_.belief.numbers_of(p)[i];
        for (std::size_t j = 0; j < hidden; ++j)
          part.covariances[plan.values_out[i] * size + plan.values_out[j]] =
              dot(root + i * hidden, root + j * hidden, hidden);
      }
      all.parts.push_back(std::move(part));
    }
    return all;
  }

 private:
  struct Stage {
    Branches branches{};
    GaussianBelief belief{};
  };

  /// Nominal. Merging looks at all pairs.
  static double price(const Branches& branches) {
    const auto n = static_cast<double>(branches.all.size());
    const auto width = static_cast<double>(branches.plan->width);
    return n * (5e-8 * static_cast<double>(branches.plan->steps.size()) + 3e-9 * width * width * width) +
           (branches.size() > 0 ? 3e-8 * n * n * static_cast<double>(branches.size()) : 0);
  }

  static double normalise(std::vector<Branch>& all) {
    const double top = std::ranges::max(all, {}, &Branch::log_weight).log_weight;
    double sum = 0;
    for (const Branch& branch : all) sum += branch.log_weight == top ? 1 : std::exp(branch.log_weight - top);
    const double total = all.size() == 1 ? top : top + std::log(sum);
    for (Branch& branch : all) branch.log_weight -= total;
    return total;
  }

  template <class Put>
  void put_states(const std::vector<std::size_t>& places, std::size_t states, const Put& put) const {
    for (auto k = places.rbegin(); k != places.rend(); ++k) {
      const std::size_t size = sheet_.node(sheet_.carried()[*k].node).states.size();
      put(sheet_.carried()[*k], static_cast<double>(states % size));
      states /= size;
    }
  }

  /// From the posteriors of the parts' scores to those of the branches'.
  void share_out(const Stage& stage, const std::vector<Blob>& parts) {
    const std::vector<Branch>& all = stage.branches.all;
    const std::size_t size = stage.belief.size;
    posteriors_.resize(all.size());
    for (std::size_t b = 0; b < all.size(); ++b) {
      const Blob& part = parts[all[b].home];
      if (part.weight == 0 || !stage.belief.parts[all[b].home].is_merged) {
        (posteriors_[b] = part).weight *= all[b].share;
        continue;
      }
      const std::vector<double> both = stage.belief.placement(stage.branches, b);
      posteriors_[b] = part_posterior(part, std::span(both).first(size), std::span(both).subspan(size));
      posteriors_[b].weight += std::log(all[b].share);
      logs_.resize(parts.size(), -infinity);
      logs_[all[b].home] = log_add(logs_[all[b].home], posteriors_[b].weight);
    }
    for (std::size_t b = 0; !logs_.empty() && b < all.size(); ++b) {
      const std::size_t home = all[b].home;
      if (logs_[home] > -infinity)
        posteriors_[b].weight = parts[home].weight * std::exp(posteriors_[b].weight - logs_[home]);
    }
    logs_.clear();
  }

  /// Leaves the posterior of some of a branch's lines in `spare_`. Scores with no mean are standard normal.
  template <class Line>
  void moments(const Branches& branches, std::size_t b, std::size_t count, const Line& line) {
    const Blob& scores = posteriors_[b];
    const std::size_t size = scores.mean.size();
    spare_.weight = scores.weight;
    spare_.mean.resize(count);
    spare_.covariance.resize(count * count);
    pushed_.resize(size);
    for (std::size_t i = 0; i < count; ++i) {
      const double* const x = line(i) + 1;
      spare_.mean[i] = line(i)[0] + dot(x, scores.mean.data(), size);
      for (std::size_t k = 0; k < size; ++k) pushed_[k] = dot(x, &scores.covariance[k * size], size);
      for (std::size_t j = 0; j <= i; ++j) {
        const double* const y = line(j) + 1;
        spare_.covariance[i * count + j] = spare_.covariance[j * count + i] =
            dot(pushed_.data(), y, size) + dot(x + size, y + size, branches.lines.width - size);
      }
    }
  }

  void write(const Branches& branches, const RowCells& row, std::span<double> figures, Work& work) {
    const GaussianPlan& plan = *branches.plan;
    for (std::size_t j = 0; j < sheet_.targets().size(); ++j) {
      const auto place =
          static_cast<std::size_t>(std::ranges::find(plan.shown, sheet_.targets()[j]) - plan.shown.begin());
      for (std::size_t b = 0; place < plan.shown.size() && b < branches.all.size(); ++b) {
        if (posteriors_[b].weight == 0) continue;
        moments(branches, b, 1, [&](std::size_t) { return branches.shown(b, place); });
        scheme_.sums.add(j, spare_.weight, spare_.mean[0], spare_.covariance[0]);
      }
    }
    scheme_.sums.finish(figures);
    if (!plan.deferred.empty()) ask_deferred(branches, row, figures, work);
  }

  void ask_deferred(const Branches& branches, const RowCells& row, std::span<double> figures, Work& work) {
    constexpr double negligible = 1e-12;  // Far below the rarest probability that must be right.
    constexpr double share = 0.4;         // Of the tolerance. Two levels' answers then differ by less than it.
    constexpr double seconds = 5e-4;
    const GaussianPlan& plan = *branches.plan;
    const Model& slice = sheet_.slices().slice(plan.shape.is_first);
    Belief given;
    std::vector<std::size_t> places;
    for (std::size_t k = 0; k < plan.shown.size(); ++k) {
      const auto is_child = [&](int node) {
        return any_parent(slice, node, [&](int up) { return up == plan.shown[k]; });
      };
      if (std::ranges::none_of(plan.deferred, is_child)) continue;
      given.nodes.push_back(plan.shown[k]);
      places.push_back(k);
    }
    for (std::size_t b = 0; b < branches.all.size(); ++b) {
      if (!(posteriors_[b].weight > negligible)) continue;
      moments(branches, b, places.size(), [&](std::size_t i) { return branches.shown(b, places[i]); });
      given.parts.push_back({spare_.weight, spare_.mean, spare_.covariance});
    }
    work.spend(seconds * static_cast<double>(given.parts.size()));
    RowQuery query;
    std::vector<StandIn> stand_ins(at(slice.size()));
    add_belief(sheet_, given, {}, query.nodes, stand_ins);
    for (const int node : plan.deferred) {
      stand_ins[at(node)].name = slice.node(node).name;
      std::optional<Node> own = instance_of(slice, node, stand_ins);
      if (!row[node].is_empty()) own = confined(std::move(*own), row[node].bounds());
      if (!own) refuse<Unsuited>(slice.node(node), "its censored value is no single draw");
      query.nodes.push_back(std::move(*own));
      const auto j = static_cast<std::size_t>(std::ranges::find(sheet_.targets(), node) - sheet_.targets().begin());
      if (j < sheet_.targets().size()) query.ask(slice.node(node).name, &figures[sheet_.start(j)]);
    }
    const Posterior<> posterior = query.run(work.query(share * work.tolerance()));
    query_error = std::max(query_error, error_of(posterior, work.tolerance()));
    if (posterior.method() != Method::exact) query_method = posterior.method();
  }

  GaussianScheme& scheme_;
  const Sheet& sheet_;
  int level_;
  bool keeps_rows_;
  std::vector<double> values_;
  std::vector<double> known_;  // By carried value.
  Stage now_;
  Stage next_;
  std::vector<Stage> stages_;
  double bytes_ = 0;
  std::vector<Blob> posteriors_;  // Of each branch's scores.
  Blob spare_;
  std::vector<double> pushed_;
  std::vector<double> logs_;
};

inline std::unique_ptr<Recursion> GaussianScheme::start(std::span<const double> values, int level, bool keeps_rows) {
  return std::make_unique<GaussianRecursion>(*this, values, level, keeps_rows);
}

}  // namespace mogbn::detail::rows
