#pragma once

#include <vector>

#include "support/calibration/wide/curves.hpp"
#include "support/calibration/wide/disguises.hpp"
#include "support/calibration/wide/groups.hpp"
#include "support/calibration/wide/modes.hpp"
#include "support/calibration/wide/regressions.hpp"
#include "support/calibration/wide/series.hpp"

namespace mogbn::testing::calibration {

/// Models with simulated data, in which many variables bear on each other.
inline std::vector<Family> wide_families() {
  std::vector<Family> all;
  for (const auto& group : {wide::regression_families(), wide::curve_families(), wide::group_families(),
                            wide::series_families(), wide::mode_families(), wide::disguise_families()})
    all.insert(all.end(), group.begin(), group.end());
  return all;
}

}  // namespace mogbn::testing::calibration
