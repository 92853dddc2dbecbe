#pragma once

#include <functional>
#include <string>
#include <vector>

#include <mogbn/decide/diagram.hpp>
#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/detail/report/graph_picture.hpp>

namespace mogbn::detail {

/// What a report shows of the question: the findings, the nodes that were set, and the graph.
class QuestionView {
 public:
  /// The model must outlive the view.
  QuestionView(const Model& model, const Evidence& evidence) : model_(&model), chips_(at(model.size())) {
    marks_.nodes.resize(chips_.size());
    for (const Finding& finding : evidence) findings_ += add(finding, "finding", &NodeMarks::observed);
  }

  /// So must the diagram.
  QuestionView(const InfluenceDiagram& diagram, const Evidence& evidence, const Evidence& settings)
      : QuestionView(model_of(random_network(diagram)), evidence) {
    for (const Finding& setting : settings) settings_ += add(setting, "finding set", &NodeMarks::set);
    marks_.decisions = diagram.decisions();
    for (const Decision& decision : diagram.decisions())
      marks_.nodes[at(model_->number(decision.name))].decision = true;
    for (const std::string& name : diagram.utilities()) marks_.nodes[at(model_->number(name))].utility = true;
  }

  [[nodiscard]] const Model& model() const { return *model_; }

  /// The findings and settings that concern a node.
  [[nodiscard]] const std::string& chips(int node) const { return chips_[at(node)]; }

  /// Their values are HTML.
  [[nodiscard]] std::vector<Fact> facts() const {
    std::vector<Fact> all;
    if (!settings_.empty()) all.emplace_back("set by intervention", settings_);
    all.emplace_back("evidence", findings_.empty() ? "none" : findings_);
    return all;
  }

  /// A node that `has_card` links to the anchor that has its number.
  [[nodiscard]] std::string graph(const std::function<bool(const std::string&)>& has_card) const {
    GraphMarks marks = marks_;
    for (int node = 0; node < model_->size(); ++node) marks.nodes[at(node)].linked = has_card(model_->node(node).name);
    const bool diagram = marks.is_diagram();
    return concat("<h2>", diagram ? "Diagram" : "Network", "<small>", model_->size(), " nodes. ",
                  diagram ? "Box: decision; diamond: utility; dashed arc: known at the decision. " : "",
                  "One border: discrete; two: continuous; three: deterministic. Amber: with a finding",
                  settings_.empty() ? "." : "; violet: set.", "</small></h2>\n<div class='panel'>",
                  graph_svg(*model_, marks).value_or("The graph is too large to draw."), "</div>\n");
  }

 private:
  /// Returns its chip.
  std::string add(const Finding& finding, const char* kind, bool NodeMarks::*mark) {
    std::string chip = concat("<span class='", kind, "'>", html_text(finding_text(finding)), "</span>");
    const auto concerns = [&](const std::string& name) {
      const std::size_t node = at(model_->number<EvidenceError>(name));
      if (!chips_[node].ends_with(chip)) chips_[node] += chip;
      marks_.nodes[node].*mark = true;
    };
    const Statement& said = statement_of(finding);
    said.condition ? for_each_variable(*said.condition, concerns) : concerns(said.node);
    return chip;
  }

  const Model* model_;
  std::vector<std::string> chips_;
  std::string findings_;
  std::string settings_;
  GraphMarks marks_;
};

}  // namespace mogbn::detail
