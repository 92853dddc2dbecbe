#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <mogbn/solver/conditioning/circuit/program.hpp>
#include <mogbn/solver/conditioning/collapse/open_scale.hpp>
#include <mogbn/solver/conditioning/collapse/split.hpp>

namespace mogbn::detail::conditioning {

/// Draws of the conditioned variables from their prior, as coordinates.
class PriorPoints {
 public:
  PriorPoints(const Factors& factors, const Split& split) {
    Translator translator(factors, board_);
    const std::vector<char> needed = factors.formulas().ancestors(split.conditioned);
    for (int f = 0; f < count(needed); ++f) {
      if (needed[at(f)] != 0) translator.value(f);
    }
    const auto is_conditioned = [&](int f) { return std::ranges::binary_search(split.conditioned, f); };
    const auto is_known = [&](int f) { return std::ranges::all_of(factors.scope(f), is_conditioned); };
    for (const int f : split.conditioned) {
      OpenScale scale(translator, f, std::ranges::all_of(factors.formulas()[f].args, is_known));
      wires_.push_back(scale.coordinate(translator.value(f)));
      reaches_.push_back(scale.reach());
    }
    inputs_.resize(at(board_.inputs));
    program_.emplace(board_.circuit, wires_, inputs_);
  }

  /// As `OpenScale::reach`.
  [[nodiscard]] double reach(std::size_t j) const { return reaches_[j]; }

  /// With all scores shrunk by the factor of their lane.
  void draw(Uniforms uniforms, const Batch& factors, std::span<Batch> coordinates) {
    for (Batch& score : inputs_) {
      to_normal(uniforms.next(), score);
      for (std::size_t lane = 0; lane < lanes; ++lane) score[lane] *= factors[lane];
    }
    program_->run();
    for (std::size_t j = 0; j < wires_.size(); ++j) coordinates[j] = (*program_)[wires_[j]];
  }

 private:
  Board board_;
  std::vector<Wire> wires_;
  std::vector<double> reaches_;
  std::vector<Batch> inputs_;
  std::optional<Program> program_;
};

}  // namespace mogbn::detail::conditioning
