#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include <mogbn/detail/text.hpp>
#include <mogbn/model/expression.hpp>
#include <mogbn/model/functions.hpp>

namespace mogbn {

namespace detail {

/// A node's name as an expression spells it. Inside backticks, a backtick is doubled.
inline std::string spelled_name(std::string_view name) {
  const auto letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; };
  const auto inner = [&](char c) { return letter(c) || (c >= '0' && c <= '9'); };
  if (!name.empty() && letter(name[0]) && std::all_of(name.begin(), name.end(), inner) && name != "pi") {
    return std::string(name);
  }
  std::string text = "`";
  for (const char c : name) text.append(c == '`' ? 2 : 1, c);
  return text + '`';
}

/// The same, but the name "previous(X)" is spelled as the call that gives it.
inline std::string spelled_variable(std::string_view name) {
  constexpr std::string_view call = "previous(";
  if (!name.starts_with(call) || !name.ends_with(')')) return spelled_name(name);
  return concat(call, spelled_name(name.substr(call.size(), name.size() - call.size() - 1)), ')');
}

/// A file's numeral stands for a double unless it has more than 17 digits, so a wider number is padded with zeros.
inline std::string model_numeral(Real value) {
  std::string text = number_text(value);
  if (!std::isfinite(value) || static_cast<double>(value) == value) return text;
  const std::size_t end = std::min(text.find('e'), text.size());
  const std::size_t first = text.find_first_of("123456789");
  const std::size_t point = text.find('.');
  const std::size_t digits = end - first - (point > first && point < end ? 1 : 0);
  if (digits > 17) return text;
  return concat(text.substr(0, end), point < end ? "" : ".", std::string(18 - digits, '0'), text.substr(end));
}

class ExpressionPrinter {
 public:
  static std::string text(const Expression& expression) {
    ExpressionPrinter printer;
    printer.print(expression, Binding::comparison);
    return std::move(printer.text_);
  }

 private:
  enum class Binding : std::uint8_t { comparison, sum, product, sign, power, atom };

  static bool negative_number(const Term& t) { return t.op == Op::constant && std::signbit(t.value); }

  static Binding binding(const Term& t) {
    if (t.op == Op::constant && std::isinf(t.value)) return Binding::product;
    if (t.op == Op::negate || negative_number(t)) return Binding::sign;
    if (t.op == Op::sum) return Binding::sum;
    if (t.op == Op::product || t.op == Op::quotient) return Binding::product;
    if (t.op == Op::power) return Binding::power;
    return is_comparison(t.op) && t.op != Op::equal ? Binding::comparison : Binding::atom;
  }

  void print(const Expression& expression, Binding loosest) {
    const Term& t = term(expression);
    const bool brackets = binding(t) < loosest;
    if (brackets) text_ += '(';
    print_bare(t);
    if (brackets) text_ += ')';
  }

  void print_bare(const Term& t) {
    switch (t.op) {
      case Op::constant: text_ += t.label ? t.label->name : number(t.value); break;
      case Op::variable: text_ += spelled_variable(t.label->name); break;
      case Op::sum: print_sum(t); break;
      case Op::product: print_infix(t, "*", Binding::product, Binding::sign); break;
      case Op::quotient: print_infix(t, "/", Binding::product, Binding::sign); break;
      case Op::power: print_infix(t, "^", Binding::atom, Binding::power); break;
      case Op::less: print_infix(t, " < ", Binding::sum, Binding::sum); break;
      case Op::less_equal: print_infix(t, " <= ", Binding::sum, Binding::sum); break;
      case Op::greater: print_infix(t, " > ", Binding::sum, Binding::sum); break;
      case Op::greater_equal: print_infix(t, " >= ", Binding::sum, Binding::sum); break;
      case Op::negate:
        text_ += '-';
        print(t.args[0], Binding::power);
        break;
      default: print_call(t);
    }
  }

  /// Files have no word for infinity, which a truncation bound may be.
  static std::string number(Real value) {
    if (std::isinf(value)) return value < 0 ? "-1/0" : "1/0";
    return model_numeral(value);
  }

  void print_infix(const Term& t, std::string_view symbol, Binding left, Binding right) {
    print(t.args[0], left);
    text_ += symbol;
    print(t.args[1], right);
  }

  void print_sum(const Term& t) {
    print(t.args[0], Binding::product);
    for (std::size_t i = 1; i < t.args.size(); ++i) {
      const Term& part = term(t.args[i]);
      const bool negated = part.op == Op::negate;
      text_ += negated ? " - " : " + ";
      const std::size_t start = text_.size();
      print(negated ? part.args[0] : t.args[i], Binding::product);
      const bool signed_number = text_[start] == '-' && text_[start + 1] >= '0' && text_[start + 1] <= '9';
      if (signed_number) text_.replace(start - 2, 3, negated ? "+ " : "- ");
    }
  }

  /// x, of the `if(x, 1, 0)` that makes it a truth.
  static const Expression& tested(const Expression& truth) {
    const Term& t = term(truth);
    const auto is = [&](std::size_t i, Real x) {
      return term(t.args[i]).op == Op::constant && term(t.args[i]).value == x;
    };
    return t.op == Op::branch && is(1, 1) && is(2, 0) ? t.args[0] : truth;
  }

  void print_call(const Term& t) {
    if (t.label && !t.label->name.empty() && !is_junction(t)) return print_pattern(t);
    text_ += is_junction(t) ? t.label->name : (t.op == Op::draw ? traits(t.family).name : spelling_of(t.op));
    text_ += '(';
    for (std::size_t i = 0; i < t.args.size(); ++i) {
      if (i > 0) text_ += ", ";
      print(is_junction(t) ? tested(t.args[i]) : t.args[i], Binding::comparison);
    }
    text_ += ')';
  }

  void print_pattern(const Term& t) {
    auto argument = t.args.begin();
    for (const char c : t.label->name) {
      if (c == '#' && argument != t.args.end()) {
        print(*argument++, Binding::comparison);
      } else {
        text_ += c;
      }
    }
  }

  std::string text_;
};

}  // namespace detail

/// The expression as a model file spells it. The user's own functions show as `call(...)` and `distribution(...)`.
inline std::string to_string(const Expression& expression) { return detail::ExpressionPrinter::text(expression); }

}  // namespace mogbn
