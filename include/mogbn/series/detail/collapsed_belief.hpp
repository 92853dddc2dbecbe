#pragma once

#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include <mogbn/series/detail/merging.hpp>
#include <mogbn/series/detail/recursion.hpp>

namespace mogbn::detail::rows {

/// Sums weighted Gaussians up to one for each configuration of their states.
class CollapsedBelief {
 public:
  CollapsedBelief(const Sheet& sheet, std::vector<int> nodes) : nodes_(std::move(nodes)) {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      if (sheet.node(nodes_[i]).is_discrete()) state_places_.push_back(i);
    }
  }

  void add(const Blob& part) {
    std::vector<double> states;
    states.reserve(state_places_.size());
    for (const std::size_t i : state_places_) states.push_back(part.mean[i]);
    blobs_[states].absorb(part);
  }

  [[nodiscard]] Belief belief() const {
    Belief all{nodes_};
    for (const auto& [states, blob] : blobs_) {
      if (blob.weight > 0) all.parts.push_back({blob.weight, blob.mean, blob.covariance});
    }
    return all;
  }

 private:
  std::vector<int> nodes_;
  std::vector<std::size_t> state_places_;
  std::map<std::vector<double>, Blob> blobs_;
};

inline Belief collapsed(const Sheet& sheet, const Belief& belief) {
  CollapsedBelief sum(sheet, belief.nodes);
  for (const Belief::Part& part : belief.parts) {
    if (part.weight > 0) sum.add({part.weight, part.means, part.covariances});
  }
  return sum.belief();
}

}  // namespace mogbn::detail::rows
