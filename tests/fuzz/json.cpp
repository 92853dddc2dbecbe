#include <cstddef>
#include <cstdint>

#include <mogbn/io/json.hpp>

#include "diagram_check.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzzing::check_reader(mogbn::read_json<double>, fuzzing::text(data, size));
  fuzzing::check_diagram_reader(fuzzing::io::JsonReader::read, fuzzing::text(data, size));
  return 0;
}
