#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include <mogbn/series/detail/gaussian_row.hpp>
#include <mogbn/series/detail/merging.hpp>

namespace mogbn::detail::rows {

/// The hidden values that a row hands on, as a bounded mixture of Gaussians for each configuration of its states.
struct GaussianBelief {
  struct Part {
    double log_weight = 0;
    std::size_t states = 0;
    bool is_merged = false;  ///< Otherwise its scores are those of its one branch.
  };

  std::size_t size = 0;  ///< Of each Gaussian.
  std::vector<Part> parts{};
  std::vector<double> numbers{};  ///< For each part its means, and then the root of its covariance.

  [[nodiscard]] const double* numbers_of(std::size_t part) const { return numbers.data() + part * size * (size + 1); }
  [[nodiscard]] std::span<const double> root(std::size_t part) const { return {numbers_of(part) + size, size * size}; }

  /// Becomes the mixture of the branches, and tells each its home. Returns false if that has lost anything.
  bool gather(Branches& branches, int level, std::vector<std::size_t>& order) {
    std::vector<Branch>& all = branches.all;
    size = branches.size();
    parts.clear();
    numbers.clear();
    order.resize(all.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, [&](std::size_t a, std::size_t b) {
      return all[a].states != all[b].states ? all[a].states < all[b].states : all[a].log_weight > all[b].log_weight;
    });
    bool is_whole = true;
    for (auto first = order.begin(); first != order.end();) {
      const auto last =
          std::find_if(first, order.end(), [&](std::size_t b) { return all[b].states != all[*first].states; });
      if (size == 0 || last - first == 1) {
        add_part(branches, {first, last});
      } else {
        is_whole = merge(branches, {first, last}, level) && is_whole;
      }
      first = last;
    }
    return is_whole;
  }

  /// A branch in the scores of its merged part: the shift, and then the map from its own scores.
  [[nodiscard]] std::vector<double> placement(const Branches& branches, std::size_t b) const {
    const std::size_t home = branches.all[b].home;
    std::vector<double> both(size * (size + 1));
    for (std::size_t i = 0; i < size; ++i) {
      both[i] = branches.handed(b, i)[0] - numbers_of(home)[i];
      std::copy_n(branches.handed(b, i) + 1, size, &both[size + i * size]);
    }
    whiten(root(home), size, both.data());
    for (std::size_t j = 0; j < size; ++j) whiten(root(home), size, &both[size + j], size);
    return both;
  }

 private:
  /// The first member is the heaviest. Without `merged`, it stands for them all.
  void add_part(Branches& branches, std::span<const std::size_t> members, Blob* merged = nullptr) {
    const Branch top = branches.all[members[0]];
    double total = 0;
    for (const std::size_t b : members)
      total += branches.all[b].share = b == members[0] ? 1 : std::exp(branches.all[b].log_weight - top.log_weight);
    for (const std::size_t b : members) {
      branches.all[b].share /= total;
      branches.all[b].home = parts.size();
    }
    parts.push_back({top.log_weight + (members.size() == 1 ? 0 : std::log(total)), top.states, merged != nullptr});
    if (merged != nullptr) {
      factorise(merged->covariance, size);
      numbers.insert(numbers.end(), merged->mean.begin(), merged->mean.end());
      numbers.insert(numbers.end(), merged->covariance.begin(), merged->covariance.end());
      return;
    }
    for (std::size_t i = 0; i < size; ++i) numbers.push_back(branches.handed(members[0], i)[0]);
    for (std::size_t i = 0; i < size; ++i)
      numbers.insert(numbers.end(), branches.handed(members[0], i) + 1, branches.handed(members[0], i) + 1 + size);
  }

  bool merge(Branches& branches, std::span<const std::size_t> members, int level) {
    constexpr double first_trifle = 1e-2;  // In nats. Each level allows an eighth of the last one's loss,
    constexpr std::size_t fewest = 3;      // and twice its Gaussians.
    constexpr double lightest = 1e-200;
    std::vector<Blob> blobs;
    for (const std::size_t b : members) {
      const double weight = std::exp(branches.all[b].log_weight - branches.all[members[0]].log_weight);
      Blob& blob = blobs.emplace_back(Blob{std::max(weight, lightest)});
      for (std::size_t i = 0; i < size; ++i) {
        blob.mean.push_back(branches.handed(b, i)[0]);
        for (std::size_t j = 0; j < size; ++j)
          blob.covariance.push_back(dot(branches.handed(b, i) + 1, branches.handed(b, j) + 1, size));
      }
    }
    // The loss counts the roots of the weights, since rare branches must be right in relative terms.
    std::vector<Blob> tempered = blobs;
    for (Blob& blob : tempered) blob.weight = std::sqrt(blob.weight);
    const std::vector<std::size_t> homes =
        merge_blobs(tempered, fewest << static_cast<unsigned>(level), std::ldexp(first_trifle, -3 * level));
    bool is_whole = true;
    std::vector<std::size_t> own;
    for (std::size_t k = 0; k < blobs.size(); ++k) {
      own.clear();
      Blob merged;
      for (std::size_t i = 0; homes[k] == k && i < homes.size(); ++i) {
        if (homes[i] != k) continue;
        own.push_back(members[i]);
        merged.absorb(blobs[i]);
      }
      if (!own.empty()) add_part(branches, own, own.size() > 1 ? &merged : nullptr);
      is_whole = is_whole && own.size() < 2;
    }
    return is_whole;
  }
};

}  // namespace mogbn::detail::rows
