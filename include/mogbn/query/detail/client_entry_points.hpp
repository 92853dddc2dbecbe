#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/clients.hpp>
#include <mogbn/query/detail/solve.hpp>

namespace mogbn::detail {

MOGBN_INLINE Task bound_task(const Model& model, const Evidence& evidence, const std::vector<Target>& targets) {
  return bind_evidence(Question(model, evidence, targets));
}

MOGBN_INLINE double price_of_query(const Model& model, const Evidence& evidence, const Options& options) {
  const Budget budget = budget_of(options);
  const auto [linear, other] = split_by_kind(bound_task(model, evidence, options.targets));
  const double exact = linear.model.size() > 0 ? ExactSolver<double>(linear).price().seconds : 0;
  if (other.model.size() == 0) return exact;
  Rivals rivals(other, budget.options());
  return exact + rivals.seconds(rivals.prefers_conditioning(), budget);
}

/// The points of the conditioning solver's proposal.
class ProposalPoints final : public PosteriorPoints {
 public:
  ProposalPoints(Task task, Budget& budget)
      : keep_going_([&budget] { return budget.go_on(infinity); }),
        plan_(std::move(task), without_mixtures(budget.options()), true),
        points_(plan_, plan_.options(), budget.options().seed, keep_going_) {
    constexpr double wanted = 6e4;  // Effective points. So few keep a cycle short.
    if (!points_.start(wanted, conditioning::Integration::Purpose::draws)) points_.refuse_evidence();
    proposal_ = &points_.sobol().proposal();
    obstacle_ = points_.obstacle();
  }

  [[nodiscard]] std::uint32_t cycle() const override { return proposal_->cycle(); }
  [[nodiscard]] double seconds_per_point() const override { return proposal_->integrand().seconds_per_point(); }
  [[nodiscard]] std::string obstacle() const override { return obstacle_; }
  conditioning::Batch draw(std::uint64_t seed, std::uint32_t block) override { return proposal_->draw(seed, block); }
  [[nodiscard]] const conditioning::Batch& values(std::size_t target) const override {
    return *proposal_->integrand().outputs()[target].components[0].value;
  }
  conditioning::Uniforms& spare_uniforms() override { return proposal_->spare_uniforms(); }

 private:
  static SolverOptions without_mixtures(SolverOptions options) {
    options.mixtures = false;
    return options;
  }

  std::function<bool()> keep_going_;
  conditioning::Plan plan_;
  conditioning::Integration points_;
  conditioning::Proposal* proposal_ = nullptr;
  std::string obstacle_;
};

MOGBN_INLINE std::unique_ptr<PosteriorPoints> posterior_points(Task task, Budget& budget) {
  return std::make_unique<ProposalPoints>(std::move(task), budget);
}

}  // namespace mogbn::detail
