#include <cstddef>
#include <cstdint>

#include <mogbn/io/xdsl.hpp>

#include "diagram_check.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzzing::check_reader(mogbn::read_xdsl<double>, fuzzing::text(data, size));
  fuzzing::check_diagram_reader(fuzzing::xdsl_contents, fuzzing::text(data, size));
  return 0;
}
