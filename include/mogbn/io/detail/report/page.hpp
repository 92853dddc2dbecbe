#pragma once

#include <cstddef>
#include <deque>
#include <string>
#include <unordered_map>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/io/detail/report/cards.hpp>
#include <mogbn/io/detail/report/frame.hpp>
#include <mogbn/io/detail/report/question_view.hpp>
#include <mogbn/io/report.hpp>
#include <mogbn/query/detail/question.hpp>

namespace mogbn::detail {

/// The HTML report as a whole.
template <class Scalar>
class Report {
 public:
  /// The posteriors must outlive the report. `prior` may be null.
  Report(QuestionView view, const Evidence& evidence, const Posterior<Scalar>& posterior,
         const Posterior<Scalar>* prior)
      : view_(std::move(view)), model_(&view_.model()), posterior_(&posterior), prior_(prior) {
    const Question question(*model_, evidence, {});
    for (const Observation& seen : question.observations()) {
      if (seen.node < model_->size() && seen.fixes()) add_observed(seen);
    }
    for (const Marginal<Scalar>& marginal : posterior.marginals()) card(marginal).posterior = &marginal;
    if (prior == nullptr) return;
    for (const Marginal<Scalar>& marginal : prior->marginals()) card(marginal).prior = &marginal;
  }

  [[nodiscard]] std::string html(const std::string& title) const {
    const std::string graph = view_.graph([&](const std::string& name) { return cards_.contains(name); });
    return html_page(title.empty() ? "Bayesian network" : title, concat(summary(), graph, cards(), approximations()));
  }

 private:
  struct Card {
    const Marginal<Scalar>* prior = nullptr;
    const Marginal<Scalar>* posterior = nullptr;
  };

  static const std::string& name_of(const Marginal<Scalar>& marginal) {
    return std::visit([](const auto& known) -> const std::string& { return known.name(); }, marginal);
  }

  Card& card(const Marginal<Scalar>& marginal) {
    const std::string& name = name_of(marginal);
    const auto [place, added] = cards_.try_emplace(name);
    if (added && !model_->find(name)) expressions_.push_back(name);
    return place->second;
  }

  /// An observed node is no target by default, but its card shows where the finding lies in the prior.
  void add_observed(const Observation& seen) {
    const auto& node = model_->shared(seen.node);
    if (node->is_discrete()) {
      std::vector<Scalar> probabilities(node->states.size());
      probabilities[at(seen.state)] = 1;
      observed_.emplace_back(DiscreteMarginal<Scalar>(node, std::move(probabilities)));
    } else {
      const auto value = static_cast<Scalar>(seen.value);
      observed_.emplace_back(ContinuousMarginal<Scalar>(node, value, 0, Mixture<Scalar>({{1, value, 0}})));
    }
    card(observed_.back()).posterior = &observed_.back();
  }

  [[nodiscard]] std::string summary() const {
    std::string text = concat("<dl>", html_facts(view_.facts()), html_facts(facts_of(*posterior_)));
    if (prior_ != nullptr && prior_->method() != Method::exact) {
      text += concat("<div><dt>error estimate of the prior</dt><dd>", facts_of(*prior_).back().second, "</dd></div>");
    }
    text += "</dl>\n";
    text += html_warnings(posterior_->warnings());
    if (prior_ != nullptr) text += html_warnings(prior_->warnings(), "Warning about the prior: ");
    return text;
  }

  [[nodiscard]] std::string cards() const {
    std::string text = concat("<h2>Distributions<small>", prior_ != nullptr ? "<i class='key prior'></i>prior" : "",
                              "<i class='key'></i>posterior</small></h2>\n<div class='cards'>\n");
    const auto add = [&](const std::string& name, const std::string& anchor, const std::string& findings) {
      const auto found = cards_.find(name);
      if (found == cards_.end()) return;
      text += concat("<section class='card'", anchor, "><h3>", html_text(name), findings, "</h3>",
                     card_contents(found->second.prior, found->second.posterior), "</section>\n");
    };
    for (const std::string& name : expressions_) add(name, {}, {});
    for (int node = 0; node < model_->size(); ++node) {
      // A card with many states stands beside several others.
      const std::size_t rows = 1 + model_->node(node).states.size() / 7;
      add(model_->node(node).name, concat(" id='n", node, "' style='grid-row:span ", rows, '\''), view_.chips(node));
    }
    return text + "</div>\n";
  }

  [[nodiscard]] std::string approximations() const {
    if (posterior_->approximations().empty()) return {};
    std::string text =
        "<h2>Approximations</h2>\n<div class='panel'><table class='list'>"
        "<thead><tr><th>node</th><th>how</th><th>cells or points</th></tr></thead>\n";
    for (const Approximation& part : posterior_->approximations()) {
      text += concat("<tr><th>", html_text(part.node), "</th><td>", html_text(part.how), "</td><td>", part.components,
                     "</td></tr>\n");
    }
    return text + "</table></div>\n";
  }

  QuestionView view_;
  const Model* model_;
  const Posterior<Scalar>* posterior_;
  const Posterior<Scalar>* prior_;
  std::deque<Marginal<Scalar>> observed_;
  std::unordered_map<std::string, Card> cards_;
  std::vector<std::string> expressions_;
};

}  // namespace mogbn::detail

template <class Scalar>
std::string mogbn::html_report(const Network<Scalar>& network, const Evidence& evidence,
                               const Posterior<Scalar>& posterior,
                               const std::type_identity_t<std::optional<Posterior<Scalar>>>& prior) {
  return detail::Report<Scalar>({detail::model_of(network), evidence}, evidence, posterior, prior ? &*prior : nullptr)
      .html(network.title());
}
