#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/io/detail/xdsl/functions.hpp>
#include <mogbn/model/detail/model.hpp>

namespace mogbn::detail::io {

/// Spells an expression for GeNIe. Its signs, powers and comparisons bind otherwise than ours, so an operand has
/// brackets unless it is a name, a call, a number without a sign, or a product within a sum.
class GeniePrinter {
 public:
  /// `ids` has one entry for each node of the model.
  static std::string text(const Expression& expression, const Model& model, const std::vector<std::string>& ids) {
    return GeniePrinter(model, ids).bare(expression);
  }

 private:
  GeniePrinter(const Model& model, const std::vector<std::string>& ids) : model_(model), ids_(ids) {}

  [[noreturn]] static void refuse_part(const Expression& part) {
    throw FileError(concat("XDSL has no form for ", excerpt(part)));
  }

  [[nodiscard]] std::string operand(const Expression& part) const {
    const Term& t = term(part);
    const bool infix = (t.op >= Op::sum && t.op <= Op::negate) || is_comparison(t.op);
    return (t.fixed ? std::signbit(t.value) : infix) ? concat('(', bare(part), ')') : bare(part);
  }

  [[nodiscard]] std::string summand(const Expression& part) const {
    const Term& t = term(part);
    return !t.fixed && (t.op == Op::product || t.op == Op::quotient) ? bare(part) : operand(part);
  }

  [[nodiscard]] std::string sum(const Term& t) const {
    std::string text = summand(t.args[0]);
    for (const Expression& part : std::span(t.args).subspan(1))
      text += term(part).op == Op::negate ? '-' + summand(term(part).args[0]) : '+' + summand(part);
    return text;
  }

  [[nodiscard]] std::string call(std::string_view name, std::span<const Expression> args) const {
    std::string text(name);
    for (const Expression& argument : args) text += concat(&argument == args.data() ? '(' : ',', bare(argument));
    return text + ')';
  }

  [[nodiscard]] std::string namesake(std::string_view name, const Expression& whole) const {
    if (std::ranges::find(genie_namesakes, name) == genie_namesakes.end()) refuse_part(whole);
    return call(concat(static_cast<char>(name[0] - 'a' + 'A'), name.substr(1)), term(whole).args);
  }

  [[nodiscard]] std::string draw(const Expression& whole) const {
    const Term& t = term(whole);
    if (t.label) {
      constexpr std::string_view by_points = "piecewise_density";
      if (!t.label->name.starts_with(by_points)) refuse_part(whole);
      return "CustomPDF" + t.label->name.substr(by_points.size());
    }
    if (t.family == Family::weibull) return call("Weibull", Arguments{t.args[1], t.args[0]});
    if (t.family != Family::truncated_normal) return namesake(traits(t.family).name, whole);
    const auto is_open = [&](std::size_t i) { return term(t.args[i]).fixed && std::isinf(term(t.args[i]).value); };
    if (is_open(2)) refuse_part(whole);
    return call("TruncNormal", std::span(t.args).first(is_open(3) ? 3 : 4));
  }

  [[nodiscard]] std::string bare(const Expression& whole) const {
    const Term& t = term(whole);
    if (t.fixed && !std::isfinite(static_cast<double>(t.value))) refuse_part(whole);
    if (t.fixed) return number_text(static_cast<double>(t.value));
    const auto infix = [&](std::string_view symbol) { return concat(operand(t.args[0]), symbol, operand(t.args[1])); };
    switch (t.op) {
      case Op::variable: return ids_[at(model_.number(t.label->name))];
      case Op::draw: return draw(whole);
      case Op::sum: return sum(t);
      case Op::product: return infix("*");
      case Op::quotient: return infix("/");
      case Op::power: return infix("^");
      case Op::negate: return '-' + operand(t.args[0]);
      case Op::less: return infix("<");
      case Op::less_equal: return infix("<=");
      case Op::greater: return infix(">");
      case Op::greater_equal: return infix(">=");
      case Op::equal: return concat('(', infix("="), ')');
      case Op::min: return call("Min", t.args);
      case Op::max: return call("Max", t.args);
      case Op::branch: return call("If", t.args);
      case Op::log: return call("Ln", t.args);
      case Op::lgamma: return call("Gammaln", t.args);
      case Op::normcdf: return call("NormDist", Arguments{t.args[0], 0, 1, 1});
      case Op::logistic: return operand(1 / (1 + exp(-t.args[0])));
      case Op::log1p: return bare(log(1 + t.args[0]));
      case Op::expm1: return operand(exp(t.args[0]) - 1);
      default: return namesake(spelling_of(t.op), whole);
    }
  }

  const Model& model_;
  const std::vector<std::string>& ids_;
};

}  // namespace mogbn::detail::io
