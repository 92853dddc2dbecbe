#pragma once

// The library mogbn::io_compiled, for builds without CMake. Include it beside mogbn/implementation.hpp, in the same
// source file or in another.
#include <mogbn/io/detail/bif/reader.hpp>
#include <mogbn/io/detail/cases/run.hpp>
#include <mogbn/io/detail/decision_instances.hpp>
#include <mogbn/io/detail/dot/writer.hpp>
#include <mogbn/io/detail/expression/native.hpp>
#include <mogbn/io/detail/findings/parser.hpp>
#include <mogbn/io/detail/json/diagrams.hpp>
#include <mogbn/io/detail/json/reader.hpp>
#include <mogbn/io/detail/json/rows.hpp>
#include <mogbn/io/detail/json/writer.hpp>
#include <mogbn/io/detail/loading.hpp>
#include <mogbn/io/detail/net/reader.hpp>
#include <mogbn/io/detail/net/writer.hpp>
#include <mogbn/io/detail/report/page.hpp>
#include <mogbn/io/detail/report/terminal.hpp>
#include <mogbn/io/detail/row_instances.hpp>
#include <mogbn/io/detail/saving.hpp>
#include <mogbn/io/detail/xdsl/reader.hpp>
#include <mogbn/io/detail/xdsl/writer.hpp>
#include <mogbn/io/detail/xmlbif/reader.hpp>
#include <mogbn/io/detail/xmlbif/writer.hpp>

#ifdef MOGBN_SEPARATE_COMPILATION
MOGBN_INSTANTIATE(mogbn::read_bif);
MOGBN_INSTANTIATE(mogbn::read_json);
MOGBN_INSTANTIATE(mogbn::read_net);
MOGBN_INSTANTIATE(mogbn::read_xdsl);
MOGBN_INSTANTIATE(mogbn::detail::io::read_bounded_xdsl);
MOGBN_INSTANTIATE(mogbn::read_xmlbif);
MOGBN_INSTANTIATE(mogbn::write_dot);
MOGBN_INSTANTIATE(mogbn::write_json);
MOGBN_INSTANTIATE(mogbn::write_net);
MOGBN_INSTANTIATE(mogbn::write_xdsl);
MOGBN_INSTANTIATE(mogbn::write_xmlbif);
MOGBN_INSTANTIATE(mogbn::parse_finding);
MOGBN_INSTANTIATE(mogbn::parse_target);
MOGBN_INSTANTIATE(mogbn::answer_cases);
MOGBN_INSTANTIATE(mogbn::html_report);
MOGBN_INSTANTIATE(mogbn::result_table);
#endif
