#pragma once

// The definitions for io/decision_results.hpp, which io/implementation.hpp compiles.
#include <mogbn/io/detail/decision_json.hpp>
#include <mogbn/io/detail/report/decision_pages.hpp>
#include <mogbn/io/detail/report/decision_terminal.hpp>
