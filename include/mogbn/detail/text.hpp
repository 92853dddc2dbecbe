#pragma once

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace mogbn::detail {

/// For standard libraries whose `to_chars` rounds a long double to a double, as libc++'s does. It must be finite.
inline std::string text_by_printf(long double value) {
  std::array<char, 64> buffer{};
  using Limits = std::numeric_limits<long double>;
  for (int digits = Limits::digits10; digits <= Limits::max_digits10; ++digits) {
    static_cast<void>(std::snprintf(buffer.data(), buffer.size(), "%.*Lg", digits, value));
    if (std::strtold(buffer.data(), nullptr) == value) break;
  }
  const std::string text = buffer.data();
  const std::size_t mark = text.find_first_not_of("0123456789+-e");  // The locale's.
  if (mark == std::string::npos) return buffer.data();
  return text.substr(0, mark).append(1, '.').append(text, text.find_first_of("0123456789", mark));
}

/// The shortest text that reads back as the same number, whatever the locale.
template <std::floating_point Scalar>
std::string number_text(Scalar value) {
  std::array<char, 64> buffer{};
  char* const first = buffer.data();
  char* const last = first + buffer.size();
  const auto narrow = static_cast<double>(value);
  const bool as_double = sizeof(Scalar) > sizeof(double) && static_cast<Scalar>(narrow) == value;
#ifndef __cpp_lib_to_chars
  if (sizeof(Scalar) > sizeof(double) && !as_double && std::isfinite(value)) return text_by_printf(value);
#endif
  return {first, as_double ? std::to_chars(first, last, narrow).ptr : std::to_chars(first, last, value).ptr};
}

/// As printf would write it in the C locale, where that takes under 100 characters.
template <std::floating_point Scalar>
std::string formatted(Scalar value, std::chars_format format, int precision) {
  std::array<char, 100> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value, format, precision).ptr};
}

/// Two significant digits, for error estimates and sizes.
inline std::string rounded(double value) { return formatted(value, std::chars_format::general, 2); }

template <class Part>
void append(std::string& text, const Part& part) {
  if constexpr (std::is_floating_point_v<Part>) {
    text += formatted(part, std::chars_format::general, 10);
  } else if constexpr (std::is_integral_v<Part> && !std::is_same_v<Part, char>) {
    text += std::to_string(part);
  } else {
    text += part;
  }
}

/// Joins strings and numbers (to ten digits) into a message.
template <class... Parts>
std::string concat(const Parts&... parts) {
  std::string text;
  (append(text, parts), ...);
  return text;
}

/// "'a', 'b', 'c'", cut after `most` names.
inline std::string name_list(const std::vector<std::string>& names, std::size_t most = 8) {
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i) text += concat(i == 0 ? "'" : ", '", names[i], "'");
  return names.size() > most ? concat(text, " and ", names.size() - most, " more") : text;
}

/// Edits between two names, ignoring ASCII case. Swapping two neighbours is one edit.
inline std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [](unsigned char x, unsigned char y) { return std::tolower(x) == std::tolower(y); };
  const auto match = [&](std::size_t i, std::size_t j) {
    return same(static_cast<unsigned char>(a[i - 1]), static_cast<unsigned char>(b[j - 1]));
  };
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (match(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && match(i, j - 1) && match(i - 1, j)) row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

/// "; did you mean 'x'?" for the nearest of `names`, or nothing when none is near.
inline std::string suggestion(std::string_view wrong, const std::vector<std::string>& names) {
  constexpr std::size_t longest_compared = 100;
  if (wrong.size() > longest_compared) return {};
  std::size_t best = std::min(wrong.size(), 2 + wrong.size() / 4);
  std::string text;
  for (const std::string& name : names) {
    if (name.size() >= wrong.size() + best || wrong.size() >= name.size() + best) continue;
    if (const std::size_t distance = edit_distance(wrong, name); distance < best) {
      best = distance;
      text = concat("; did you mean '", name, "'?");
    }
  }
  return text;
}

}  // namespace mogbn::detail
