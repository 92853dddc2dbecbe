#include <cmath>
#include <random>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/detail/scanning.hpp>
#include <mogbn/io/expression.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;

TEST_CASE("operators bind as the format says") {
  const std::vector<std::pair<std::string, double>> cases{
      {"-x^2", -9},        {"1 - 2*x", -5},    {"1 - -2*x", 7}, {"1 - -x^2", 10}, {"1 + -x/3", 0},    {"1 - 2^x", -7},
      {"1 - (-x + 1)", 3}, {"2^x^2", 512},     {"2^-1", 0.5},   {"12/x/2", 2},    {"10 - x - 2", 5},  {"1 + 2*x", 7},
      {"(1 + 2)*x", 9},    {"2*-x", -6},       {"- -x", 3},     {"+x", 3},        {"1 + x < 2*x", 1}, {"x <= 3", 1},
      {"x < 3", 0},        {"x >= 3", 1},      {"x > 3", 0},    {".5e1 + 1.", 6}, {"\t`a b`\n*2", 6}, {"cos(pi)", -1},
      {"if(x, 1, 2)", 1},  {"min(5, 4, x)", 3}};
  for (const auto& [text, value] : cases) {
    CAPTURE(text);
    const mogbn::Expression parsed = mogbn::parse_expression(text);
    CHECK(value_at(parsed, 3) == value);
    CHECK(value_at(mogbn::parse_expression(mogbn::to_string(parsed)), 3) == value);
  }
}

TEST_CASE("a bad expression says what is wrong, and where") {
  const std::vector<std::pair<std::string, std::string>> cases{{"", "expected a number, a name or '(' at the end"},
                                                               {"2 x", "expected an operator at 'x', character 3"},
                                                               {"normal(0, 1", "expected ')'"},
                                                               {"normal(0)", "normal takes 2 arguments, but has 1"},
                                                               {"max(x)", "max takes 2 or more arguments"},
                                                               {"nromal(0, 1)", "did you mean 'normal'?"},
                                                               {"0 < x < 1", "comparisons do not chain"},
                                                               {"x == 1", "equal(a, b)"},
                                                               {"`a b", "a closing ` is missing"},
                                                               {"1e99999", "out of range"},
                                                               {"piecewise_density(0, x, 1, 1)", "must be numbers"},
                                                               {std::string("x\0y", 3), "expected an operator"}};
  for (const auto& [text, message] : cases) {
    CHECK_THAT(refusal<mogbn::ModelError>(mogbn::parse_expression, text), Catch::Contains(message));
  }
}

TEST_CASE("a long double with a short numeral is not read back as a double") {
  for (const long double value : {0.1L, -2.7L, 1e25L, 0.33333333333343333L, 9007199254740993.0L, 1e-4000L, 1 / 3.0L}) {
    const std::string text = mogbn::to_string(value);
    CAPTURE(text);
    CHECK(mogbn::detail::term(mogbn::parse_expression(text)).value == value);
  }
  CHECK(mogbn::detail::term(mogbn::parse_expression("0.1")).value == 0.1);
}

TEST_CASE("a long double keeps its digits without a to_chars of its own") {
  CHECK(mogbn::detail::text_by_printf(-2.7L) == "-2.7");
  for (const long double value : {1 / 3.0L, 1e25L, 9007199254740993.0L, 1e-4000L, 1e4000L / 7})
    CHECK(std::stold(mogbn::detail::text_by_printf(value)) == value);
}

TEST_CASE("numerals read the same without a floating from_chars") {
  const auto compare = [](std::string_view text) {
    CAPTURE(text);
    std::string_view by_strtod = text;
    CHECK(mogbn::detail::io::take_by_strtod<double>(by_strtod) == mogbn::detail::io::take_unsigned<double>(text));
    CHECK(by_strtod == text);
  };
  for (const char* text : {"0", ".", ".5", "5.", "1e", "1e+", "2E-3x", "0x10", "1,5", "4.9e-324", "1e-400", "1e309",
                           "0e99999999999999999999", "1e-99999999999999999999", "9007199254740993.000000000000001"}) {
    compare(text);
  }
  std::mt19937_64 random(1);
  constexpr std::string_view characters = "00123456789..e+-";
  for (int i = 0; i < 2000; ++i) {
    std::string text(1 + random() % 12, ' ');
    for (char& c : text) c = characters[random() % characters.size()];
    compare(text);
  }
  std::string_view wide = "0.1e-4000";
  CHECK(mogbn::detail::io::take_by_strtod<long double>(wide) == 1e-4001L);
}

}  // namespace
