#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/detail/report/style.hpp>

// The parts that all reports have.
namespace mogbn::detail {

inline std::string html_page(std::string_view title, std::string_view body, std::string_view more_style = {}) {
  const std::string heading = html_text(title);
  return concat(
      "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n",
      "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
      "<meta name='viewport' content='width=device-width, initial-scale=1'>\n<title>", heading, "</title>\n<style>",
      report_style, more_style, "</style></head>\n<body><h1>", heading, "</h1>\n", body, "</body></html>\n");
}

/// The items of a `<dl>`.
inline std::string html_facts(const std::vector<Fact>& facts) {
  std::string text;
  for (const auto& [heading, value] : facts) text += concat("<div><dt>", heading, "</dt><dd>", value, "</dd></div>");
  return text;
}

inline std::string html_warnings(const std::vector<std::string>& warnings, std::string_view lead = "Warning: ") {
  std::string text;
  for (const std::string& warning : warnings) text += concat("<p class='warning'>", lead, html_text(warning), "</p>\n");
  return text;
}

/// `remark` and `contents` are HTML.
inline std::string html_card(std::string_view name, std::string_view remark, std::string_view contents) {
  return concat("<section class='card'><h3>", html_text(name), "<small>", remark, "</small></h3>", contents,
                "</section>\n");
}

/// An entry of a legend. `kind` is the class of what it explains.
inline std::string html_key(std::string_view kind, std::string_view meaning) {
  return concat("<i class='key ", kind, "'></i>", html_text(meaning));
}

inline std::string html_note(std::string_view text) { return concat("<p class='note'>", html_text(text), "</p>"); }

/// A table of figures under the headings in its first row. A row whose second last cell is empty stands out.
inline std::string html_estimates(const std::vector<std::vector<std::string>>& rows) {
  std::string text = "<div class='panel'><table class='estimates'><thead><tr>";
  for (const std::string& heading : rows.front()) text += concat("<th>", heading, "</th>");
  text += "</tr></thead>\n";
  for (auto row = rows.begin() + 1; row != rows.end(); ++row) {
    text += concat(row->end()[-2].empty() ? "<tr class='doubtful'><th>" : "<tr><th>", html_text(row->front()), "</th>");
    for (auto cell = row->begin() + 1; cell != row->end(); ++cell) text += concat("<td>", html_text(*cell), "</td>");
    text += "</tr>\n";
  }
  return text + "</table></div>\n";
}

}  // namespace mogbn::detail
