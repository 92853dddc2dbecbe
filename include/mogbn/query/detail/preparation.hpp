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
        exact_(plan_exact<Scalar>(example_.model(), example_.observations(), example_.targets(),
                                  Budget(solver_options(options_)))) {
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
    settings_ = std::vector<Slot>(settings);
  }

  [[nodiscard]] Posterior<Scalar> answer(const Evidence& evidence) const {
    if (plain_) {
      if (const auto tables = exact_->answer_plain(model_, *plain_, evidence))
        return posterior_of(*tables, options_.mixtures);
    }
    const Question question(model_, evidence, options_.targets);
    if (!has_pattern(question)) return solve<Scalar>(question, options_);
    if (exact_) return posterior_of(*exact_->answer(question.observations()), options_.mixtures);
    if (const PreparedSetting<Scalar>* const setting = setting_for(question)) {
      if (std::optional<Posterior<Scalar>> posterior = setting->answer(question)) return std::move(*posterior);
    }
    return solve<Scalar>(question, options_);
  }

 private:
  /// Observed states that other nodes depend on make different networks, of which this many are kept.
  static constexpr std::size_t most_settings = 16;

  struct Slot {
    std::mutex mutex;
    bool tried = false;
    std::unique_ptr<const PreparedSetting<Scalar>> setting;
  };

  [[nodiscard]] std::size_t states(const Observation& seen) const {
    return example_.model().node(seen.node).states.size();
  }

  /// Whether it observes the same nodes in the same ways.
  [[nodiscard]] bool has_pattern(const Question& question) const {
    const Model& model = question.model();
    if (model.size() != example_.model().size()) return false;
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

  const PreparedSetting<Scalar>* setting_for(const Question& question) const {
    std::size_t number = 0;
    for (std::size_t i = 0; i < varies_.size(); ++i) {
      const Observation& seen = question.observations()[i];
      if (std::binary_search(switches_.begin(), switches_.end(), i)) {
        number = number * states(seen) + at(seen.state);
      } else if (!varies_[i] && seen != example_.observations()[i]) {
        return nullptr;
      }
    }
    Slot& slot = settings_[number];
    const std::lock_guard lock(slot.mutex);
    if (std::exchange(slot.tried, true)) return slot.setting.get();
    Question pattern = example_;
    for (const std::size_t i : switches_) pattern.set_state(i, question.observations()[i].state);
    try {
      slot.setting = std::make_unique<const PreparedSetting<Scalar>>(pattern, varies_, options_);
    } catch (const Error&) {
      // The example's values may be impossible under these states. A case's own query reports its own faults.
    }
    return slot.setting.get();
  }

  Model model_;
  Options options_;
  Question example_;
  std::optional<ExactQuery<Scalar>> exact_;
  std::optional<std::vector<int>> plain_;
  std::vector<bool> varies_;
  std::vector<std::size_t> switches_;
  mutable std::vector<Slot> settings_;
};

}  // namespace mogbn::detail
