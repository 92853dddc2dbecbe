#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <CLI/CLI.hpp>

#include <mogbn/detail/text.hpp>
#include <mogbn/io/detail/written_number.hpp>

#include "commands.hpp"

// The kinds of argument that the commands take, and the messages about wrong ones.
namespace program {

/// What a number on the command line must be.
struct Rule {
  const char* words;
  bool (*holds)(double);
};

inline constexpr Rule any_number{"a finite number", [](double) { return true; }};
inline constexpr Rule positive{"a number above 0", [](double x) { return x > 0; }};
inline constexpr Rule fraction{"a number above 0 and below 1", [](double x) { return x > 0 && x < 1; }};
inline constexpr Rule natural{"a whole number from 0 to 1e15",
                              [](double x) { return x >= 0 && x <= 1e15 && x == std::floor(x); }};
inline constexpr Rule counting{"a whole number from 1 to 1e9",
                               [](double x) { return x >= 1 && x <= 1e9 && x == std::floor(x); }};
inline constexpr Rule thread_count{"a whole number from 1 to 1024",
                                   [](double x) { return counting.holds(x) && x <= 1024; }};

/// Adds options to one section of a command's help.
class Section {
 public:
  Section(CLI::App& command, const char* heading) : command_(&command), heading_(heading) {}

  CLI::Option* flag(const char* name, bool& value, const char* help) const {
    return command_->add_flag(name, value, help)->group(heading_)->disable_flag_override();
  }

  CLI::Option* text(const char* name, const char* kind, const std::function<void(const std::string&)>& take,
                    const char* help) const {
    const auto take_all = [take](const CLI::results_t& values) {
      for (const std::string& value : values) take(value);
      return true;
    };
    const auto filled = [](const std::string& value) {
      return value.empty() ? "the value is empty" : value.starts_with("--") ? "the value is missing" : "";
    };
    return command_->add_option(name, take_all, help)->type_name(kind)->group(heading_)->check(filled);
  }

  CLI::Option* path(const char* name, const char* kind, std::string& value, const char* help) const {
    return text(
        name, kind, [&value](const std::string& given) { value = given; }, help);
  }

  CLI::Option* texts(const char* name, const char* kind, std::vector<std::string>& values, const char* help) const {
    return text(
               name, kind, [&values](const std::string& given) { values.push_back(given); }, help)
        ->take_all();
  }

  template <class Number>
  CLI::Option* number(const char* name, const char* kind, Rule rule, Number& value, const char* help,
                      double unit = 1) const {
    const auto take = [=, &value](const std::string& given) {
      value = static_cast<Number>(unit * read(name, rule, given));
    };
    return text(name, kind, take, help);
  }

  CLI::Option* numbers(const char* name, const char* kind, Rule rule, std::vector<double>& values,
                       const char* help) const {
    const auto take = [=, &values](const std::string& given) { values.push_back(read(name, rule, given)); };
    return text(name, kind, take, help)->take_all();
  }

 private:
  static double read(const char* name, Rule rule, const std::string& given) {
    const std::optional<double> value = mogbn::detail::plain_number(given);
    if (value && rule.holds(*value)) return *value;
    throw UsageError(std::string(name) + " is '" + given + "', but must be " + rule.words);
  }

  CLI::App* command_;
  const char* heading_;
};

/// Leaves out of the help which options exclude each other: a clash gets its own message.
class PlainHelp : public CLI::Formatter {
 public:
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_size() == 0 ? "" : ' ' + option->get_type_name();
  }
};

inline constexpr const char* command_names = "decide, sensitivity, learn, series, query or convert";

/// Throws for the first argument that `command` did not expect, with a guess at what was meant.
inline void refuse_extras(const CLI::App& command) {
  using mogbn::detail::concat;
  for (const std::string& extra : command.remaining()) {
    if (extra == "--") continue;
    std::vector<std::string> names;
    if (extra.starts_with('-')) {
      for (const CLI::Option* const option : command.get_options()) names.push_back(option->get_name());
      const std::string name = extra.substr(0, extra.find('='));
      throw UsageError(concat("there is no option ", name, mogbn::detail::suggestion(name, names)));
    }
    if (command.get_parent() == nullptr) {
      throw UsageError(concat("'", extra, "' is no command; start with ", command_names));
    }
    const std::string& name = command.get_name();
    const char* const advice =
        name == "query"    ? "; each finding needs its own -e, each target its own -t, and spaces need quotes"
        : name == "decide" ? "; each finding needs its own -e, each node its own --value-of, and spaces need quotes"
        : name == "sensitivity" ? "; each finding needs its own -e, there is one target, and spaces need quotes"
        : name == "series"      ? "; each target needs its own -t"
                                : "";
    throw UsageError(concat("the argument '", extra, "' was not expected", advice));
  }
}

}  // namespace program
