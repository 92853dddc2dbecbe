#pragma once

#include <algorithm>
#include <cstddef>
#include <istream>
#include <ostream>
#include <type_traits>

#include <mogbn/error.hpp>
#include <mogbn/io/cases.hpp>
#include <mogbn/io/detail/cases/pipeline.hpp>
#include <mogbn/query/detail/question.hpp>

namespace mogbn::detail {

/// `answer_cases` with any kind of query. `prepare(example, options)` gives the query for the cases that observe what
/// `example` does. Both it and its query may be called from several threads at once.
template <class Scalar, class Prepare>
CaseSummary answer_cases_by(const Network<Scalar>& network, std::istream& cases, std::ostream& results,
                            const Prepare& prepare, const CaseOptions& options = {}) {
  if (options.threads == 0) throw ModelError("the number of threads is 0, but must be 1 or more");
  const Model& model = model_of(network);
  Options query = options.query;
  query.threads = 1;
  query.mixtures = options.figures.any();
  query.smallest_tail = options.figures.smallest_tail(query.smallest_tail);
  const Question common(model, options.evidence, query.targets);
  if (query.targets.empty()) {
    for (const int number : common.targets()) {
      const Node& node = model.node(number);
      query.targets.push_back(node.is_discrete() ? Target(network.discrete(node.name))
                                                 : Target(network.continuous(node.name)));
    }
  }

  CaseReader reader(model, cases);
  const CaseWriter writer(model, reader.header(), query.targets, options.figures);
  // A query's memory grows with its network, so fewer are kept for a large one.
  const std::size_t cached_patterns = std::clamp<std::size_t>(4096 / (network.size() + 1), 8, 256);
  CasePipeline<std::invoke_result_t<const Prepare&, const Evidence&, const Options&>> pipeline(
      reader, writer, results, options, [&](const Evidence& example) { return prepare(example, query); },
      cached_patterns);
  CaseSummary summary = pipeline.run();
  summary.warnings.insert(summary.warnings.end(), reader.warnings().begin(), reader.warnings().end());
  return summary;
}

}  // namespace mogbn::detail

template <class Scalar>
mogbn::CaseSummary mogbn::answer_cases(const Network<Scalar>& network, std::istream& cases, std::ostream& results,
                                       const CaseOptions& options) {
  const auto prepare = [&](const Evidence& example, const Options& query) {
    return PreparedQuery<Scalar>(network, example, query);
  };
  return detail::answer_cases_by(network, cases, results, prepare, options);
}
