#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/io/detail/scanning.hpp>

// The keys of a mogbn-1 file.
namespace mogbn::detail::io {

/// First those of the file, then those of a node, of which the last define it and so may stand in its "initial".
enum class JsonKey : std::uint8_t {
  format,
  title,
  parameters,
  nodes,
  name,
  states,
  options,
  knows,
  utility,
  intervals,
  shared,
  input,
  learn,
  initial,
  given,
  probabilities,
  logits,
  equation,
  none
};

struct JsonKeyRule {
  std::string_view name;
  std::string_view value;
};

inline constexpr auto json_keys = [] {
  constexpr std::string_view rows = "a list of numbers and expressions, or a list of such rows";
  return std::to_array<JsonKeyRule>({{"format", "\"mogbn-1\""},
                                     {"title", "a string"},
                                     {"parameters", "an object of names and numbers"},
                                     {"nodes", "a list of objects"},
                                     {"name", "a string"},
                                     {"states", "a list of strings"},
                                     {"options", "a list of strings"},
                                     {"knows", "a list of strings"},
                                     {"utility", "an expression, or a list of them"},
                                     {"intervals", "a list of strings"},
                                     {"static", "true or false"},
                                     {"input", "true or false"},
                                     {"learn", "true or false"},
                                     {"initial", R"(an object such as {"equation": "0"})"},
                                     {"given", "a list of strings"},
                                     {"probabilities", rows},
                                     {"logits", rows},
                                     {"equation", "an expression, or a list of them"}});
}();

constexpr std::size_t index_of(JsonKey key) { return static_cast<std::size_t>(key); }

/// The key with this name, from `first` to before `end`.
inline JsonKey find_json_key(const std::string& name, JsonKey first, JsonKey end) {
  for (std::size_t i = index_of(first); i < index_of(end); ++i) {
    if (json_keys[i].name == name) return static_cast<JsonKey>(i);
  }
  std::vector<std::string> known;
  for (std::size_t i = index_of(first); i < index_of(end); ++i) known.emplace_back(json_keys[i].name);
  throw FileError(
      concat("the key ", in_quotes(name), " is not one of ", name_list(known, known.size()), suggestion(name, known)));
}

}  // namespace mogbn::detail::io
