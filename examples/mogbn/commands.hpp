#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <vector>

#include <mogbn/io/figures.hpp>
#include <mogbn/query/fitted.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/series/options.hpp>

namespace program {

/// A wrong command line, which ends the program with status 2.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The arguments of `mogbn query`, `mogbn decide` and `mogbn sensitivity`. A path that was not given is empty, and a
/// count is 0.
struct QueryCommand {
  std::string model;
  std::vector<std::string> findings;
  std::vector<std::string> settings;
  /// For `decide`, those of `--value-of`.
  std::vector<std::string> targets;
  mogbn::Options options;
  mogbn::Figures figures;
  bool joint = false;
  std::size_t top = 20;
  std::size_t samples = 0;
  bool json = false;
  std::string cases;
  std::string report;
  std::size_t weighted_draws = 0;
};

/// The arguments of `mogbn convert`.
struct ConvertCommand {
  std::string model;
  std::string output;
  bool approximate = false;
  bool fitted = false;
  mogbn::MixtureNetworkOptions options;
  std::size_t steps = 0;
};

/// The arguments of `mogbn learn` and `mogbn series`.
struct RowCommand {
  std::string model;
  std::string data;
  mogbn::RowOptions options;
  bool json = false;
  std::string report;
  std::string output;
  bool filter = false;
};

/// Each returns the exit status, or throws.
int run_query(const QueryCommand& command);
int run_cases(const QueryCommand& command);
int run_samples(const QueryCommand& command);
int run_decide(const QueryCommand& command);
int run_sensitivity(const QueryCommand& command);
int run_convert(const ConvertCommand& command);
int run_learn(const RowCommand& command);
int run_series(const RowCommand& command);

}  // namespace program
