#pragma once

// The decisions' part of the compiled library.
#include <mogbn/decide/detail/indices.hpp>
#include <mogbn/decide/detail/strategy_search.hpp>
