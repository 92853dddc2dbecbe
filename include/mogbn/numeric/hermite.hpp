#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/numeric/roots.hpp>

// Hermite polynomials, which are orthogonal under a standard normal law.
namespace mogbn::detail {

/// The nodes and weights of Gauss-Hermite quadrature in several dimensions, as a product of rules of `size` nodes.
struct HermiteRule {
  std::size_t dimensions = 0;
  std::vector<double> scores{};  ///< Node after node.
  std::vector<double> weights{1};

  HermiteRule(std::size_t size, std::size_t own_dimensions) : dimensions(own_dimensions) {
    const auto polynomial = [](std::size_t degree, double x) {  // With a mean square of 1.
      double value = 1;
      for (double k = 0, last = 0; k < static_cast<double>(degree); ++k)
        last = std::exchange(value, (x * value - std::sqrt(k) * last) / std::sqrt(k + 1));
      return value;
    };
    // The roots of each degree lie between those of the one before.
    std::vector<double> roots;
    for (std::size_t degree = 1; degree <= size; ++degree) {
      roots.push_back(2 * std::sqrt(static_cast<double>(degree)));
      double low = -roots.back();
      for (double& root : roots) {
        const double high = root;
        const Range found = narrow_to_change([&](double x) { return polynomial(degree, x) > 0; },
                                             Range{std::exchange(low, high), high});
        root = (found.low + found.high) / 2;
      }
    }
    for (std::size_t j = 0; j < dimensions; ++j) {
      std::vector<double> more_scores;
      std::vector<double> more_weights;
      for (std::size_t i = 0; i < weights.size(); ++i) {
        for (const double root : roots) {
          more_scores.insert(more_scores.end(), scores.data() + i * j, scores.data() + (i + 1) * j);
          more_scores.push_back(root);
          more_weights.push_back(weights[i] / (static_cast<double>(size) * std::pow(polynomial(size - 1, root), 2)));
        }
      }
      scores = std::move(more_scores);
      weights = std::move(more_weights);
    }
  }

  [[nodiscard]] std::size_t size() const { return weights.size(); }
};

/// The products of Hermite polynomials in several variables, up to a total degree, and their means under Gaussians.
class HermiteTerms {
 public:
  /// The Gaussians that are worked on together.
  static constexpr std::size_t lanes = 32;

  HermiteTerms(std::size_t degree, std::size_t dimensions) : dimensions_(dimensions), terms_(1), scales_{1} {
    std::vector<std::vector<std::size_t>> powers{std::vector<std::size_t>(dimensions)};
    std::map<std::vector<std::size_t>, std::size_t> numbers{{powers[0], 0}};
    for (std::size_t k = 0, first = 0; k < degree; ++k) {
      for (const std::size_t end = terms_.size(); first < end; ++first) {
        for (std::size_t j = terms_[first].axis; j < dimensions; ++j) {
          Term term{first, j};
          std::vector<std::size_t> own = powers[first];
          for (std::size_t l = 0; l < dimensions; ++l) {
            if (own[l] == 0) continue;
            --own[l];
            term.lower.push_back({numbers.at(own), l, static_cast<double>(own[l] + 1)});
            ++own[l];
          }
          scales_.push_back(scales_[first] / static_cast<double>(++own[j]));
          numbers.emplace(own, terms_.size());
          powers.push_back(std::move(own));
          terms_.push_back(std::move(term));
        }
      }
    }
    values_.resize(size() * lanes);
  }

  [[nodiscard]] std::size_t size() const { return terms_.size(); }
  /// One over a term's mean square.
  [[nodiscard]] double scale(std::size_t term) const { return scales_[term]; }

  /// Each term's mean, `lanes` at a time, under Gaussians whose means are also given `lanes` at a time, and so are
  /// their covariances less the identity. With no `excess` they are points.
  std::span<const double> means(const double* centres, const double* excess) {
    std::fill_n(values_.begin(), lanes, 1);
    for (std::size_t t = 1; t < size(); ++t) {
      const Term& term = terms_[t];
      std::array<double, lanes> own{};
      for (std::size_t i = 0; i < lanes; ++i)
        own[i] = centres[term.axis * lanes + i] * values_[term.parent * lanes + i];
      for (const auto& [lower, axis, power] : term.lower) {
        const double* const other = &values_[lower * lanes];
        if (excess == nullptr && axis == term.axis) {
          for (std::size_t i = 0; i < lanes; ++i) own[i] -= power * other[i];
        }
        if (excess == nullptr) continue;
        const double* const entry = excess + (term.axis * dimensions_ + axis) * lanes;
        for (std::size_t i = 0; i < lanes; ++i) own[i] += power * entry[i] * other[i];
      }
      std::ranges::copy(own, &values_[t * lanes]);
    }
    return values_;
  }

 private:
  /// Its parent with one more power along `axis`.
  struct Term {
    struct Lower {
      std::size_t term;  // The parent with one power less along `axis`,
      std::size_t axis;
      double power;  // of the parent's own.
    };
    std::size_t parent = 0;
    std::size_t axis = 0;
    std::vector<Lower> lower{};
  };

  std::size_t dimensions_;
  std::vector<Term> terms_;
  std::vector<double> scales_;
  std::vector<double> values_;
};

}  // namespace mogbn::detail
