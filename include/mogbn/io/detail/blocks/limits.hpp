#pragma once

#include <cstddef>
#include <string_view>

#include <mogbn/io/detail/blocks/tokens.hpp>
#include <mogbn/io/detail/reading.hpp>

namespace mogbn::detail::io {

/// Counts the nodes, tables and names of a NET or BIF file in one quick pass, so that a file past a limit costs no
/// memory. The two words start a node's block and a table's.
inline void check_block_limits(std::string_view text, const Lexicon& lexicon, std::string_view node_word,
                               std::string_view table_word) {
  if (text.size() <= limits::nodes * node_word.size()) return;
  Tokens tokens(text, lexicon);
  Allowance allowance;
  std::size_t depth = 0;
  bool in_table = false;
  located([&] { return place({}, tokens.line()); },
          [&] {
            for (; !tokens.done(); tokens.advance()) {
              if (tokens.at('{')) ++depth;
              if (tokens.at('}') && depth > 0 && --depth == 0) in_table = false;
              if (!tokens.at_name() || (in_table && depth > 0)) continue;
              allowance.add_parts(1);
              if (depth > 0) continue;
              if (tokens.text() == node_word) allowance.add_node();
              if (tokens.text() == table_word) {
                allowance.add_table();
                in_table = true;
              }
            }
          });
}

}  // namespace mogbn::detail::io
