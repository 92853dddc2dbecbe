#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/solver/segments/refine/level.hpp>

namespace mogbn::detail::segments {

/// A level whose likelihoods are rewritten for each case, while all other tables stay.
class CaseLevel {
 public:
  /// `varying` are the observed steps that cases set. Throws TooLarge.
  CaseLevel(const Program& program, std::vector<Mesh> meshes, std::span<const int> varying, const Budget& budget)
      : level_(program, std::move(meshes), budget), seconds_(level_.network.propagation_seconds()) {
    for (const int variable : varying) {
      const Step& step = program.step(variable);
      const Grid grid(program, variable, level_.meshes);
      if (step.kind == Step::Kind::choice) {
        sources_.push_back({variable, ByState{grid, std::vector<Values>(step.slots.size())}});
        continue;
      }
      RecordedShapes shapes(program, step, grid);
      seconds_ += shapes.suits_any_value() ? shapes.seconds() : infinity;
      sources_.push_back({variable, std::move(shapes)});
    }
  }

  [[nodiscard]] const std::vector<Mesh>& meshes() const { return level_.meshes; }
  [[nodiscard]] const SelectorNetwork& network() const { return level_.network; }
  /// The nominal time of a case; infinite if there can be none.
  [[nodiscard]] double seconds() const { return seconds_; }

  /// `values` has the value or the state of each varying step.
  Beliefs propagate(const Program& program, std::span<const double> values) {
    for (std::size_t i = 0; i < sources_.size(); ++i) {
      auto& [variable, source] = sources_[i];
      std::vector<double>& logs = level_.network.likelihood(variable);
      if (const auto* const shapes = std::get_if<RecordedShapes>(&source)) {
        shapes->fill(values[i], logs);
        continue;
      }
      auto& [grid, tables] = std::get<ByState>(source);
      const auto state = static_cast<std::size_t>(values[i]);
      if (tables[state].empty()) tables[state] = state_table(program.step(variable), grid, state).values;
      logs = tables[state];
    }
    return level_.network.propagate(program);
  }

 private:
  struct ByState {
    Grid grid;
    std::vector<Values> tables;  ///< Each is made when its state first comes.
  };
  struct Source {
    int variable;
    std::variant<ByState, RecordedShapes> source;
  };

  Level level_;
  double seconds_;
  std::vector<Source> sources_;
};

}  // namespace mogbn::detail::segments
