#include <cstddef>
#include <cstdint>
#include <sstream>
#include <string>

#include <mogbn/io/detail/cases/reader.hpp>

#include "model_check.hpp"
#include "support/shop.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const mogbn::Network<> network = shop::network();
  fuzzing::unless_refused([&] {
    std::istringstream source{std::string(fuzzing::text(data, size))};
    mogbn::detail::CaseReader reader(mogbn::detail::model_of(network), source);
    for (mogbn::detail::Case row; reader.next(row);) reader.parse(row);
    return true;
  });
  return 0;
}
