#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/numeric/log_space.hpp>
#include <mogbn/series/detail/figures.hpp>
#include <mogbn/series/detail/recursion.hpp>
#include <mogbn/series/detail/square_root.hpp>
#include <mogbn/series/detail/walk.hpp>

namespace mogbn::detail::rows {

/// For a few static nodes that the other recursions cannot carry. They get weighted points of their prior, and each
/// point a recursion of its own.
class BankScheme final : public Scheme {
 public:
  using Inner = std::function<std::unique_ptr<Scheme>(const Sheet&, std::span<const double> values)>;

  /// The sheet must outlive it. `nodes` holds their parents too, which come first.
  BankScheme(const Sheet& own, std::vector<int> nodes, std::span<const double> values, const RowCells& first,
             const Inner& make, Work& work)
      : sheet(own),
        held(std::move(nodes)),
        definitions(own, true),
        inner_sheet_(own),
        spacings_(values.size(), first_spacing) {
    for (const int node : held) inner_sheet_.hold(node);
    std::vector<double> typical(values.begin(), values.end());
    typical.resize(definitions.places());
    std::vector<double> medians;
    std::vector<Walk::Memo> memos(typical.size());
    const Walk::Rule rule{.depth = 0};
    Walk(definitions, first, typical, rule, memos, work).run(held, [&](double) { medians = typical; });
    if (medians.empty()) definitions.unsuited(held.back(), "it leaves the domain of a function or a parameter");
    medians.resize(values.size());
    inner = make(inner_sheet_, medians);
  }

  std::unique_ptr<Recursion> start(std::span<const double> values, int level, bool keeps_rows) override;

  bool retune(const Advice& advice) override {
    constexpr double shrink = 0.6;
    constexpr double deepest = 600;
    if (std::ranges::count(held, advice.coarse_node) > 0) return spacings_[at(advice.coarse_node)] *= shrink, true;
    if (advice.is_coarse() || advice.short_tails) return inner->retune(advice);
    return (depth_ *= 2) <= deepest;
  }

  /// A posterior narrows with the root of the rows, so one node gets points for a thousand times as many. Only exact
  /// recursions are cheap enough for that.
  void expect_many_rows() override {
    constexpr double more_points = 32;
    for (const int node : inner->stays_exact() ? held : std::vector<int>())
      spacings_[at(node)] /= std::pow(more_points, 1 / static_cast<double>(held.size()));
  }

  const Sheet& sheet;
  std::vector<int> held;
  Definitions definitions;
  std::unique_ptr<Scheme> inner;
  FigureSums sums{sheet};

 private:
  static constexpr double first_spacing = 0.8;

  Sheet inner_sheet_;
  std::vector<double> spacings_;  // Of each node's normal scores.
  double depth_ = 16;
};

class Bank final : public Recursion {
 public:
  Bank(BankScheme& scheme, std::span<const double> values, Walk::Rule rule, int level)
      : scheme_(scheme), values_(values.begin(), values.end()), rule_(std::move(rule)), level_(level) {
    is_exact = false;
  }

  double step(const RowCells& row, Work& work) override {
    if (row.is_first()) add_members(row, work);
    double total = -infinity;
    for (Member& member : members_) {
      try {
        member.next = member.log_weight + member.recursion->step(row, work);
      } catch (const Unsuited&) {
        if (member.log_weight > std::log(negligible_loss)) throw;
        member.next = -infinity;
      }
      total = std::max(total, member.next);
    }
    if (total == -infinity) return heed(true), total;
    double sum = 0;
    for (const Member& member : members_) sum += std::exp(member.next - total);
    total += std::log(sum);
    for (Member& member : members_) member.log_weight = member.next - total;
    heed(false);
    // Later rows may favour a point again, so it is kept far below the weight at which it matters.
    std::erase_if(members_, [&](const Member& member) { return member.log_weight < -2 * rule_.depth; });
    return total;
  }

  void read(const RowCells& row, std::span<double> figures, Work& work) override {
    own_.resize(figures.size());
    for (const Member& member : members_) {
      if (member.log_weight < least_log_weight()) continue;
      member.recursion->read(row, own_, work);
      scheme_.sums.add(std::exp(member.log_weight), own_);
      take_account(*member.recursion);
    }
    scheme_.sums.finish(figures);
  }

  /// Each point goes through the rows again, so that only one keeps them at a time.
  void smooth(const Data& data, std::span<double> figures, Work& work) override {
    const std::size_t width = scheme_.sheet.width();
    own_.resize(figures.size());
    RowCells row;
    double total = 0;
    for (const Member& member : members_) {
      if (member.log_weight < least_log_weight()) continue;
      const std::unique_ptr<Recursion> recursion = start(member, true);
      for (std::size_t r = 0; r < data.rows; ++r) {
        scheme_.sheet.read(data, r, r, row);
        recursion->step(row, work);
      }
      recursion->smooth(data, own_, work);
      take_account(*recursion);
      const double weight = std::exp(member.log_weight);
      if (weight > heeded) advice.short_tails = advice.short_tails || recursion->advice.short_tails;
      for (std::size_t first = 0; first < figures.size(); first += width) {
        scheme_.sums.add(total, figures.subspan(first, width));
        scheme_.sums.add(weight, std::span(own_).subspan(first, width));
        scheme_.sums.finish(figures.subspan(first, width));
      }
      total += weight;
    }
  }

  [[nodiscard]] Belief belief() const override {
    Belief all;
    for (const Member& member : members_) {
      Belief own = member.recursion->belief();
      const std::size_t size = own.nodes.size();
      all.nodes = own.nodes;
      all.nodes.insert(all.nodes.end(), scheme_.held.begin(), scheme_.held.end());
      for (Belief::Part& part : own.parts) {
        Belief::Part& wider =
            all.parts.emplace_back(Belief::Part{part.weight * std::exp(member.log_weight), std::move(part.means)});
        wider.means.insert(wider.means.end(), member.values.begin(), member.values.end());
        wider.covariances.resize(all.nodes.size() * all.nodes.size());
        for (std::size_t k = 0; k < size * size; ++k)
          wider.covariances[k / size * all.nodes.size() + k % size] = part.covariances[k];
      }
    }
    return all;
  }

 private:
  static constexpr double heeded =
      1e-3;  // The share of the heaviest point's weight from which a point's advice counts.

  struct Member {
    std::unique_ptr<Recursion> recursion;
    std::vector<double> values;  // Of the held nodes,
    std::vector<double> scores;  // and their normal scores.
    double log_weight = 0;
    double next = 0;
  };

  [[nodiscard]] double least_log_weight() const {
    return -rule_.depth - std::log(static_cast<double>(members_.size()));
  }

  std::unique_ptr<Recursion> start(const Member& member, bool keeps_rows) {
    for (std::size_t k = 0; k < member.values.size(); ++k) values_[at(scheme_.held[k])] = member.values[k];
    // In the first pass its weight is the prior's, and in the second the posterior's.
    scheme_.inner->slack = keeps_rows ? -member.log_weight - std::log(static_cast<double>(members_.size()))
                                      : dot(member.scores.data(), member.scores.data(), member.scores.size()) / 2;
    scheme_.inner->slack = std::max(scheme_.inner->slack, 0.0);
    return scheme_.inner->start(values_, level_, keeps_rows);
  }

  void take_account(const Recursion& inner) {
    if (!inner.is_exact) settling.add(inner.settling);
  }

  void add_members(const RowCells& row, Work& work) {
    constexpr double bytes_per_member = 2000;
    constexpr double seconds_per_member = 2e-6;
    members_.clear();
    std::vector<double> values = values_;
    values.resize(scheme_.definitions.places());
    std::vector<Walk::Memo> memos(values.size());
    Walk walk(scheme_.definitions, row, values, rule_, memos, work);
    const double lost = walk.run(scheme_.held, [&](double weight) {
      Member member{nullptr, {}, {}, std::log(weight)};
      for (const int node : scheme_.held) {
        member.values.push_back(values[at(node)]);
        member.scores.push_back(walk.score(node));
      }
      if (dot(member.scores.data(), member.scores.data(), member.scores.size()) >
          2 * (rule_.depth + static_cast<double>(member.scores.size())))
        return;
      work.spend(seconds_per_member);
      work.check_bytes(bytes_per_member * static_cast<double>(members_.size()));
      member.recursion = start(member, false);
      members_.push_back(std::move(member));
    });
    if (lost > negligible_loss)
      scheme_.definitions.unsuited(scheme_.held.back(), "it leaves the domain of a function or a parameter");
  }

  /// Passes on the advice of the points that matter, and looks at the points' own spacing and reach.
  void heed(bool all_failed) {
    constexpr double least_variance = 0.5;  // In squared cells. An even rule then errs by about 1e-4.
    constexpr double rim = 3;               // In nats.
    constexpr double noticeable = 1e-4;
    const std::size_t size = scheme_.held.size();
    std::vector<double> means(size);
    std::vector<double> squares(size);
    const double top = std::ranges::max_element(members_, {}, &Member::log_weight)->log_weight;
    double outer = 0;
    for (Member& member : members_) {
      const Advice own = std::exchange(member.recursion->advice, {});
      if (member.log_weight > top + std::log(heeded)) advice.add(own);
      take_account(*member.recursion);
      if (level_ > 0) continue;
      const double weight = std::exp(member.log_weight);
      for (std::size_t k = 0; k < size; ++k) {
        means[k] += weight * member.scores[k];
        squares[k] += weight * member.scores[k] * member.scores[k];
      }
      if (dot(member.scores.data(), member.scores.data(), size) > 2 * (rule_.depth - rim)) outer += weight;
    }
    for (std::size_t k = 0; level_ == 0 && !all_failed && k < size; ++k) {
      const double spacing = rule_.spacings[at(scheme_.held[k])];
      if (squares[k] > 0 && squares[k] - means[k] * means[k] < least_variance * spacing * spacing)
        advice.coarse_node = scheme_.held[k];
    }
    advice.short_priors = advice.short_priors || outer > noticeable;
  }

  BankScheme& scheme_;
  std::vector<double> values_;
  Walk::Rule rule_;
  int level_;
  std::vector<Member> members_;
  std::vector<double> own_;
};

inline std::unique_ptr<Recursion> BankScheme::start(std::span<const double> values, int level, bool /*keeps_rows*/) {
  Walk::Rule rule = Walk::Rule::of_level(level);
  rule.depth += depth_ - Walk::Rule().depth;
  for (const double spacing : spacings_) rule.spacings.push_back(spacing * rule.spacing / Walk::Rule().spacing);
  return std::make_unique<Bank>(*this, values, std::move(rule), level);
}

}  // namespace mogbn::detail::rows
