#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/query/detail/prepared_setting.hpp>

namespace mogbn::detail {

/// Sends each case to what has been prepared for its kind, or else to a query of its own. The choice depends only on
/// the example and the case.
template <class Scalar>
class Preparation {
 public:
  Preparation(Model model, const Evidence& example, Options options)
      : model_(std::move(model)),
        options_(std::move(options)),
        example_(model_, example, options_.targets),
        exact_(plan_exact<Scalar>(example_.model(), example_.observations(), example_.targets(), budget_of(options_))) {
    if (exact_) {
      plain_ = plain_nodes(model_, example, example_.observations());
      return;
    }
    varies_ = likelihood_findings(example_);
    // So few cases can differ at all that each is a setting of its own, whose answer is kept.
    double cases = 1;
    for (const Observation& seen : example_.observations())
      cases *= seen.kind == Observation::Kind::state ? static_cast<double>(states(seen)) : infinity;
    if (cases <= most_settings) varies_.assign(varies_.size(), false);
    std::size_t settings = 1;
    for (std::size_t i = 0; i < varies_.size(); ++i) {
      const Observation& seen = example_.observations()[i];
      if (varies_[i] || seen.kind != Observation::Kind::state || settings * states(seen) > most_settings) continue;
      switches_.push_back(i);
      settings *= states(seen);
    }
    settings_.resize(settings);
  }

  [[nodiscard]] Posterior<Scalar> answer(const Evidence& evidence) const {
    if (plain_) {
      if (const auto tables = exact_->answer_plain(model_, *plain_, evidence))
        return posterior_of(*tables, options_.mixtures);
    }
    const Question question(model_, evidence, options_.targets);
    const bool fits = has_pattern(question);
    if (fits && exact_) return posterior_of(*exact_->answer(question.observations()), options_.mixtures);
    std::optional<Budget> budget;  // Starting its clock would be a tenth of looking up a kept answer.
    if (const Setting setting = fits ? setting_for(question, budget) : nullptr) {
      if (std::optional<Posterior<Scalar>> posterior = setting->answer(question)) return std::move(*posterior);
    }
    return solve<Scalar>(question, budget ? *budget : budget.emplace(budget_of(options_)), options_.threads);
  }

 private:
  /// Observed states that other nodes depend on make different networks, of which this many are kept.
  static constexpr std::size_t most_settings = 16;

  /// Null where each case needs a query of its own.
  using Setting = std::shared_ptr<const PreparedSetting<Scalar>>;

  [[nodiscard]] std::size_t states(const Observation& seen) const {
    return example_.model().node(seen.node).states.size();
  }

  /// Whether it observes the same nodes in the same ways.
  [[nodiscard]] bool has_pattern(const Question& question) const {
    const Model& model = question.model();
    if (has_tables_ || model.size() != example_.model().size()) return false;
    for (int node = model_.size(); node < model.size(); ++node) {
      const Node& own = model.node(node);
      const Node& other = example_.model().node(node);
      if (own.name != other.name || !std::equal(own.expressions.begin(), own.expressions.end(),
                                                other.expressions.begin(), other.expressions.end(), are_same)) {
        return false;
      }
    }
    return std::equal(question.observations().begin(), question.observations().end(), example_.observations().begin(),
                      example_.observations().end(),
                      [](const Observation& a, const Observation& b) { return a.node == b.node && a.kind == b.kind; });
  }

  /// No lock is held while a setting is made, since that may take long and calls the user's code. Threads that make the
  /// same one at once make equal ones.
  Setting setting_for(const Question& question, std::optional<Budget>& started) const {
    std::size_t number = 0;
    for (std::size_t i = 0; i < varies_.size(); ++i) {
      const Observation& seen = question.observations()[i];
      if (std::binary_search(switches_.begin(), switches_.end(), i)) {
        number = number * states(seen) + at(seen.state);
      } else if (!varies_[i] && seen != example_.observations()[i]) {
        return nullptr;
      }
    }
    if (const std::lock_guard lock(mutex_); settings_[number]) return *settings_[number];
    Budget& budget = started.emplace(budget_of(options_));
    budget.use_threads(question.threads(options_.threads));
    Question pattern = example_;
    for (const std::size_t i : switches_) pattern.set_state(i, question.observations()[i].state);
    Setting setting;
    try {
      setting = std::make_shared<const PreparedSetting<Scalar>>(pattern, varies_, budget);
    } catch (const Error&) {
      // The example's values may be impossible under these states. A case's own query reports its own faults.
    }
    if (setting ? setting->is_cut_short() : budget.has_ended()) return setting;
    const std::lock_guard lock(mutex_);
    if (!settings_[number]) settings_[number] = std::move(setting);
    return *settings_[number];
  }

  Model model_;
  Options options_;
  Question example_;
  std::optional<ExactQuery<Scalar>> exact_;
  bool has_tables_ = sums::table_control(example_.model()) != nullptr;  // They serve one question only.
  std::optional<std::vector<int>> plain_;
  std::vector<bool> varies_;
  std::vector<std::size_t> switches_;
  mutable std::mutex mutex_;
  mutable std::vector<std::optional<Setting>> settings_;  // Nothing until it has been tried.
};

}  // namespace mogbn::detail
