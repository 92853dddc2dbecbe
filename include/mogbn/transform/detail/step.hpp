#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <mogbn/transform/gaussian_reversals.hpp>
#include <mogbn/transform/hold_parent.hpp>
#include <mogbn/transform/name_part.hpp>
#include <mogbn/transform/non_gaussian.hpp>
#include <mogbn/transform/piecewise_linear.hpp>
#include <mogbn/transform/step.hpp>
#include <mogbn/transform/variance_segments.hpp>

namespace mogbn {
namespace detail::hand {

/// As a C++ string literal. Control characters are escaped, so the text is safe on a terminal too.
inline std::string literal(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    const auto code = static_cast<unsigned char>(c);
    if (code < ' ' || code == '\x7f') {
      quoted += concat('\\', code / 64, code / 8 % 8, code % 8);
      continue;
    }
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c;
  }
  return quoted + '"';
}

/// A whole number gets a point, since braces refuse an integer that no double holds exactly.
inline std::string literal(double number) {
  const std::string text = number_text(number);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

inline std::string literal(const std::vector<double>& numbers) {
  std::string text;
  for (const double number : numbers) text += concat(text.empty() ? "" : ", ", literal(number));
  return concat('{', text, '}');
}

inline std::string literal(const Segments& segments) {
  return concat('{', literal(segments.parent), ", ", literal(segments.selector), ", ", literal(segments.knots), ", ",
                segments.overlap, segments.breaks.empty() ? "" : concat(", ", literal(segments.breaks)), '}');
}

inline std::string literal(const std::map<std::string, double>& values) {
  std::string text;
  for (const auto& [name, value] : values)
    text += concat(text.empty() ? "{" : ", {", literal(name), ", ", literal(value), '}');
  return concat('{', text, '}');
}

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> take_step(const Network<Scalar>& network, const TransformStep& step) {
  using Kind = TransformStep::Kind;
  switch (step.kind) {
    case Kind::name_part: return name_part(network, step.node, step.part, step.other);
    case Kind::replace_with_mixture:
      return replace_with_mixture(network, step.node, step.other, {.components = step.components});
    case Kind::add_selector: return add_selector(network, step.segments);
    case Kind::piecewise_linear: return piecewise_linear(network, step.node, step.segments);
    case Kind::segment_variance: return segment_variance(network, step.node, step.segments);
    case Kind::hold_parent: return hold_parent(network, step.node, step.segments);
    case Kind::linearise_parent: return linearise_parent(network, step.node, step.segments, step.around);
    case Kind::make_root: return make_root(network, step.node);
    default: return reverse_and_match(network, step.node, step.other);
  }
}

MOGBN_INLINE std::string to_string(const TransformStep& step) {
  using detail::concat;
  using detail::hand::literal;
  using Kind = TransformStep::Kind;
  const auto call = [](std::string_view function, const auto&... arguments) {
    return concat("net = mogbn::", function, "(net", concat(", ", arguments)..., ");");
  };
  const std::string node = literal(step.node);
  const std::string other = literal(step.other);
  const std::string segments = literal(step.segments);
  switch (step.kind) {
    case Kind::name_part:
      return call("name_part", node, concat("mogbn::parse_expression(", literal(to_string(step.part)), ')'), other);
    case Kind::replace_with_mixture:
      return call("replace_with_mixture", node, other, concat("{.components = ", step.components, '}'));
    case Kind::add_selector: return call("add_selector", segments);
    case Kind::piecewise_linear: return call("piecewise_linear", node, segments);
    case Kind::segment_variance: return call("segment_variance", node, segments);
    case Kind::hold_parent: return call("hold_parent", node, segments);
    case Kind::linearise_parent: return call("linearise_parent", node, segments, literal(step.around));
    case Kind::make_root: return call("make_root", node);
    default: return call("reverse_and_match", node, other);
  }
}

}  // namespace mogbn
