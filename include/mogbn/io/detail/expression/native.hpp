#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <mogbn/io/detail/expression/parser.hpp>
#include <mogbn/io/expression.hpp>
#include <mogbn/model/derived.hpp>
#include <mogbn/model/print.hpp>
#include <numbers>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace mogbn::detail::io {

/// From the arguments x1, ..., xn, y1, ..., yn.
inline Expression piecewise_call(std::string_view name, const std::vector<Expression>& args) {
  std::vector<double> x;
  std::vector<double> y;
  for (const Expression& argument : args) {
    if (!term(argument).fixed) throw ModelError(concat("the arguments of ", name, " must be numbers"));
    (x.size() < args.size() / 2 ? x : y).push_back(static_cast<double>(term(argument).value));
  }
  return piecewise_density(x, y);
}

/// The variable that stands for a node in the row before.
inline Expression previous_call(const Expression& node) {
  if (term(node).op != Op::variable)
    throw ModelError(concat("previous takes the name of a node, but has ", in_quotes(to_string(node))));
  return variable(concat("previous(", term(node).label->name, ")"));
}

/// The calls that are no operation or family of their own.
struct MadeFunction {
  std::string_view name;
  std::size_t least;
  std::size_t most;
  Expression (*build)(const std::vector<Expression>&);
};

inline constexpr auto made_functions = [] {
  using Args = const std::vector<Expression>&;
  constexpr std::size_t many = limits::expression_size;
  return std::to_array<MadeFunction>({
      {"piecewise_density", 0, many, [](Args a) { return piecewise_call("piecewise_density", a); }},
      {"truncated", 3, 3, [](Args a) { return truncated(a[0], a[1], a[2]); }},
      {"quantile", 2, 2, [](Args a) { return quantile(a[0], a[1]); }},
      {"cdf", 2, 2, [](Args a) { return cdf(a[0], a[1]); }},
      {"and", 2, many, [](Args a) { return junction(Op::min, a); }},
      {"or", 2, many, [](Args a) { return junction(Op::max, a); }},
      {"not", 1, 1, [](Args a) { return !a[0]; }},
      {"previous", 1, 1, [](Args a) { return previous_call(a[0]); }},
  });
}();

inline Expression native_call(std::string_view name, std::vector<Expression> args) {
  const auto built_in = std::span(family_traits).first(static_cast<std::size_t>(Family::custom));
  for (std::size_t i = 0; i < built_in.size(); ++i) {
    if (built_in[i].name != name) continue;
    check_arity(name, args.size(), built_in[i].arity(), built_in[i].arity());
    return make(Op::draw, std::move(args), static_cast<Family>(i));
  }
  for (const FunctionSpelling& function : function_spellings) {
    if (function.name != name) continue;
    const bool open = function.arity == 0;
    check_arity(name, args.size(), open ? 2 : function.arity, open ? limits::expression_size : function.arity);
    return make(function.op, std::move(args));
  }
  std::vector<std::string> known;
  for (const MadeFunction& function : made_functions) {
    known.emplace_back(function.name);
    if (function.name != name) continue;
    check_arity(name, args.size(), function.least, function.most);
    return function.build(args);
  }
  for (const FamilyTraits& family : built_in) known.emplace_back(family.name);
  for (const FunctionSpelling& function : function_spellings) known.emplace_back(function.name);
  throw ModelError(concat("there is no function or distribution ", in_quotes(name), suggestion(name, known)));
}

inline Expression native_name(std::string_view name) {
  if (name != "pi") return variable(std::string(name));
  return Terms::wrap({.value = std::numbers::pi, .label = std::make_shared<const Label>(Label{"pi"}), .fixed = true});
}

inline constexpr Dialect native_dialect{native_call, native_name, variable, '`'};

}  // namespace mogbn::detail::io

MOGBN_INLINE mogbn::Expression mogbn::parse_expression(std::string_view text) {
  return detail::io::ExpressionParser(detail::io::native_dialect).parse(text);
}
