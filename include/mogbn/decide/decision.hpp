#pragma once

#include <string>
#include <vector>

namespace mogbn {

/// A node whose state is chosen. It also knows all that earlier decisions knew and chose.
struct Decision {
  std::string name;
  std::vector<std::string> knows{};
};

}  // namespace mogbn
