#pragma once

// The rows' part of the compiled library. It is one unit, since learning would compile the recursions again.
#include <mogbn/learn/detail/entry_points.hpp>
#include <mogbn/series/detail/entry_points.hpp>
