#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/outline.hpp>
#include <mogbn/mixture/mixture.hpp>
#include <mogbn/model/node.hpp>

namespace mogbn::detail {

/// The ways to an answer, from the most rigorous to the least. An answer made of several takes the name of the last.
enum class Route : std::uint8_t { exact, fitted, segments, conditioning, weighting };

/// The posterior of one target: probabilities if its node is discrete, and otherwise moments and perhaps a mixture.
template <class Scalar>
struct TargetAnswer {
  std::shared_ptr<const Node> node;
  std::vector<Scalar> probabilities{};
  Scalar mean = 0;
  Scalar sd = 0;
  Mixture<Scalar> mixture{};
  /// Its own error estimate, which may be below the whole answer's.
  double error = 0;
  /// What the mixture of an approximate answer stands for. It may be there without the mixture.
  std::shared_ptr<const Outline> outline{};
};

/// A node whose range was cut into cells, or that was conditioned on at so many points.
struct SegmentedNode {
  std::string node;
  std::string how;
  std::size_t cells = 0;
};

/// What a solver has found. A node is known by its name, since each part of a problem has numbers of its own.
template <class Scalar>
struct Answer {
  std::vector<TargetAnswer<Scalar>> targets{};
  Scalar log_evidence = 0;
  double error_estimate = 0;
  bool converged = true;
  Route route = Route::exact;
  std::vector<SegmentedNode> segmented{};
  std::vector<std::string> warnings{};
};

/// Adds the answer for other targets, under the same evidence.
inline void add_targets(Answer<double>& answer, Answer<double> more) {
  if (answer.targets.empty() || more.error_estimate < answer.error_estimate) answer.log_evidence = more.log_evidence;
  std::move(more.targets.begin(), more.targets.end(), std::back_inserter(answer.targets));
  for (SegmentedNode& part : more.segmented) {
    if (std::ranges::count(answer.segmented, part.node, &SegmentedNode::node) == 0)
      answer.segmented.push_back(std::move(part));
  }
  for (std::string& warning : more.warnings) {
    if (std::ranges::count(answer.warnings, warning) == 0) answer.warnings.push_back(std::move(warning));
  }
  answer.error_estimate = std::max(answer.error_estimate, more.error_estimate);
  answer.converged = answer.converged && more.converged;
  answer.route = std::max(answer.route, more.route);
}

/// Takes a second answer for some of the targets, if it is the better one. The others must be within the tolerance.
inline void improve(Answer<double>& answer, Answer<double> second) {
  if (!(second.error_estimate < answer.error_estimate)) return;
  std::unordered_set<std::string> replaced;
  for (const TargetAnswer<double>& target : second.targets) replaced.insert(target.node->name);
  std::erase_if(answer.targets, [&](const auto& target) { return replaced.contains(target.node->name); });
  if (answer.targets.empty()) answer = {};
  answer.log_evidence = second.log_evidence;
  answer.error_estimate = 0;
  for (const auto& kept : answer.targets) answer.error_estimate = std::max(answer.error_estimate, kept.error);
  answer.converged = true;
  add_targets(answer, std::move(second));
}

}  // namespace mogbn::detail
