#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <pugixml.hpp>

#include <mogbn/io/detail/xml.hpp>

// GeNIe's utilities: tables, weighted sums of them (mau), and expressions over them (maux).
namespace mogbn::detail::io {

inline bool combines_utilities(std::string_view kind) { return kind == "mau" || kind == "maux"; }
inline bool is_utility_element(std::string_view kind) { return kind == "utility" || combines_utilities(kind); }

/// The value of a <mau> with these parents.
inline Expression weighted_sum(pugi::xml_node element, const std::vector<const Node*>& parents) {
  const std::vector<Real> weights = child_numbers(element, "weights", parents.size());
  std::vector<Expression> terms;
  for (std::size_t k = 0; k < parents.size(); ++k) {
    if (parents[k]->is_discrete())
      throw ModelError(concat("its parent '", parents[k]->name, "' is discrete, but a <mau> adds up utilities"));
    const Expression part = variable(parents[k]->name);
    terms.push_back(weights[k] == 1 ? part : weights[k] * part);
  }
  if (terms.empty()) return 0;
  return terms.size() == 1 ? terms[0] : make(Op::sum, std::move(terms));
}

/// The texts of a <maux>, which needs one for each configuration of its discrete parents.
inline std::vector<std::string> expression_texts(pugi::xml_node element, std::size_t rows) {
  std::vector<std::string> texts;
  for (const pugi::xml_node expression : element.children("expression")) texts.push_back(element_text(expression));
  check_count("<expression> elements", texts.size(), rows);
  return texts;
}

}  // namespace mogbn::detail::io
