#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/custom.hpp>
#include <mogbn/numeric/roots.hpp>
#include <mogbn/transform/detail/form_law.hpp>

namespace mogbn::detail::hand {

/// The distribution that a reversal leaves for one value of the continuous parents.
struct DerivedLaw {
  Range support;
  std::function<double(double)> density;
  /// The mass above x if the flag is set, and otherwise below it.
  std::function<double(double, bool)> tail;
  std::function<double(double)> quantile{};
};

/// The x where a law's distribution function is p, after doubling `range` until it holds that x. The search is on the
/// log of the nearer tail, which is close to a line.
inline double invert_tail(const DerivedLaw& law, Range range, double p) {
  const bool upper = p > 0.5;
  const auto excess = [&](double x) {
    const double tail = std::max(law.tail(x, upper), std::numeric_limits<double>::denorm_min());
    return upper ? std::log1p(-p) - std::log(tail) : std::log(tail) - std::log(p);
  };
  const auto width = [&] { return std::max(range.high - range.low, 1e-300 + 1e-15 * std::abs(range.low)); };
  while (std::isfinite(width()) && excess(range.low) >= 0) range.low -= width();
  while (std::isfinite(width()) && excess(range.high) < 0) range.high += width();
  return find_root(excess, {std::max(range.low, law.support.low), std::min(range.high, law.support.high)}, 1e-11);
}

/// The law with its quantiles found numerically. `bulk` is a range of typical values.
inline DerivedLaw with_quantiles(DerivedLaw law, Range bulk) {
  law.quantile = [law, bulk](double p) { return invert_tail(law, bulk, p); };
  return law;
}

/// Numbers for some continuous nodes.
class Binding {
 public:
  Binding(std::span<const std::string> names, std::span<const double> values) : names_(names), values_(values) {}

  [[nodiscard]] std::span<const double> values() const { return values_; }

  [[nodiscard]] Expression operator()(const Expression& e) const {
    return substitute(e, [this](const std::string& name) -> std::optional<Expression> {
      const auto found = std::find(names_.begin(), names_.end(), name);
      if (found == names_.end()) return std::nullopt;
      return Expression(values_[static_cast<std::size_t>(found - names_.begin())]);
    });
  }
  [[nodiscard]] NoiseForm operator()(const NoiseForm& form) const {
    return {(*this)(form.shift), (*this)(form.factor), (*this)(form.draw.value())};
  }

 private:
  std::span<const std::string> names_;
  std::span<const double> values_;
};

/// A costly object that depends on some continuous nodes. The last one made is kept; threads may share this.
template <class T>
class Dependent {
 public:
  Dependent(std::vector<std::string> nodes, std::function<T(const Binding&)> build)
      : nodes_(std::move(nodes)), build_(std::move(build)) {}

  [[nodiscard]] std::vector<Expression> arguments() const {
    std::vector<Expression> all;
    all.reserve(nodes_.size());
    for (const std::string& name : nodes_) all.push_back(variable(name));
    return all;
  }

  /// For the nodes' values at the start of `values`.
  [[nodiscard]] std::shared_ptr<const T> operator()(std::span<const double> values) const {
    values = values.first(nodes_.size());
    const std::lock_guard lock(mutex_);
    if (!last_ || !std::equal(values.begin(), values.end(), last_values_.begin())) {
      std::vector<double> copy(values.begin(), values.end());
      last_ = std::make_shared<const T>(build_(Binding(nodes_, values)));
      last_values_.swap(copy);
    }
    return last_;
  }

 private:
  std::vector<std::string> nodes_;
  std::function<T(const Binding&)> build_;
  mutable std::mutex mutex_;
  mutable std::vector<double> last_values_;
  mutable std::shared_ptr<const T> last_;
};

/// A distribution whose parameters are continuous nodes, and that is derived anew for each of their values.
class DependentLaw final : public CustomLaw {
 public:
  DependentLaw(std::vector<std::string> nodes, std::function<DerivedLaw(const Binding&)> build)
      : law_(std::move(nodes), std::move(build)) {}

  [[nodiscard]] std::vector<Expression> arguments() const { return law_.arguments(); }

  /// NaN outside the parameters' domains, which is how a law says that it is not valid.
  [[nodiscard]] Range support(std::span<const double> p) const override {
    try {
      return law_(p)->support;
    } catch (const ModelError&) {
      return {not_a_number, not_a_number};
    }
  }
  [[nodiscard]] double density(double x, std::span<const double> p) const override { return law_(p)->density(x); }
  [[nodiscard]] double below(double x, std::span<const double> p) const override { return law_(p)->tail(x, false); }
  [[nodiscard]] double above(double x, std::span<const double> p) const override { return law_(p)->tail(x, true); }
  [[nodiscard]] double inverse(double probability, std::span<const double> p) const override {
    return law_(p)->quantile(probability);
  }

 private:
  Dependent<DerivedLaw> law_;
};

/// A draw from the law that `build` derives for each value of `parents`, which have passed `Arc::require_few_parents`.
inline Expression derived_draw(const std::vector<std::string>& parents,
                               std::function<DerivedLaw(const Binding&)> build) {
  if (parents.empty()) build = [law = build(Binding({}, {}))](const Binding&) { return law; };
  const auto law = std::make_shared<const DependentLaw>(parents, std::move(build));
  return custom_draw(law, law->arguments());
}

/// The function that is NaN where `f` finds its arguments outside its domain.
inline Callable nan_outside_domain(Callable f) {
  return [f = std::move(f)](std::span<const double> values) {
    try {
      return f(values);
    } catch (const ModelError&) {
      return not_a_number;
    }
  };
}

inline Expression opaque_call(std::vector<Expression> arguments, Callable f) {
  return make(Op::call, std::move(arguments), Family::custom, std::make_shared<const Label>(Label{{}, std::move(f)}));
}

/// An opaque function of these arguments. It is NaN where `f` finds them outside its domain.
inline Expression derived_call(std::vector<Expression> arguments, Callable f) {
  if (arguments.empty()) return f({});
  return opaque_call(std::move(arguments), nan_outside_domain(std::move(f)));
}

/// The law of a form without nodes, which must have a density.
inline FormLaw density_of(const Node& node, const NoiseForm& form) {
  FormLaw law(form);
  if (!law.valid() || law.is_point())
    refuse(node, excerpt(form.shift + form.factor * form.draw.value()),
           " has no density; no step helps, so correct its parameters");
  return law;
}

}  // namespace mogbn::detail::hand
