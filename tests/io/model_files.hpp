#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/model/detail/traverse.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/model/print.hpp>

// What the tests of the model formats share.
namespace model_files {

using Texts = std::vector<std::string>;
using Numbers = std::vector<double>;

inline std::string bytes_of(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), std::istreambuf_iterator<char>()};
}

inline std::filesystem::path sample_path(const std::string& name) {
  return MOGBN_SOURCE_DIR "/tests/io/models/" + name;
}
inline std::string sample(const std::string& name) { return bytes_of(sample_path(name)); }

/// A new folder, removed at the end of the test.
struct ModelFolder {
  std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("mogbn-files-" + std::to_string(std::random_device()()));

  ModelFolder() { std::filesystem::create_directory(path); }
  ModelFolder(const ModelFolder&) = delete;
  ModelFolder& operator=(const ModelFolder&) = delete;
  ~ModelFolder() { std::filesystem::remove_all(path); }

  [[nodiscard]] std::filesystem::path with(const std::string& name, const std::string& bytes) const {
    std::ofstream(path / name, std::ios::binary) << bytes;
    return path / name;
  }
};

/// The text with its first `before` replaced.
inline std::string edited(std::string text, std::string_view before, std::string_view after) {
  return text.replace(text.find(before), before.size(), after);
}

inline std::string repeated(std::string_view piece, std::size_t count) {
  std::string text;
  for (std::size_t i = 0; i < count; ++i) text += piece;
  return text;
}

inline Numbers table_of(const mogbn::Node& node) { return {node.table.begin(), node.table.end()}; }

inline Texts rows_of(const mogbn::Node& node) {
  Texts texts;
  for (const mogbn::Expression& expression : node.expressions) texts.push_back(mogbn::to_string(expression));
  return texts;
}

/// The value of an expression without draws, when each of its nodes is `x`.
inline double value_at(const mogbn::Expression& expression, double x) {
  return mogbn::detail::evaluate<double>(expression, [&](const std::string&) { return x; });
}

/// The message of the `Fault` that `read(text)` throws.
template <class Fault = mogbn::Error, class Read>
std::string refusal(const Read& read, const std::string& text) {
  try {
    read(text);
  } catch (const Fault& fault) {
    return fault.what();
  }
  return "accepted";
}

/// An edit that spoils a sample file, and how its message must start and go on.
struct Spoilt {
  std::string before;
  std::string after;
  std::string place;
  std::string rule;
};

inline void check_refusals(mogbn::Network<> (*read)(std::string_view), const std::string& name,
                           const std::vector<Spoilt>& edits) {
  for (const Spoilt& edit : edits) {
    CAPTURE(edit.before, edit.after);
    CHECK_THAT(refusal(read, edited(sample(name), edit.before, edit.after)),
               Catch::StartsWith(edit.place) && Catch::Contains(edit.rule));
  }
}

}  // namespace model_files
