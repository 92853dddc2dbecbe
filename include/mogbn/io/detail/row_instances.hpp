#pragma once

// The definitions for tables of data and for the results over their rows, which io/implementation.hpp compiles.
#include <mogbn/io/detail/cases/table_entry_points.hpp>
#include <mogbn/io/detail/report/row_entry_points.hpp>
