#include <cstddef>
#include <cstdint>

#include <mogbn/io/xmlbif.hpp>

#include "diagram_check.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzzing::check_reader(mogbn::read_xmlbif<double>, fuzzing::text(data, size));
  fuzzing::check_diagram_reader(fuzzing::io::XmlBifReader::read, fuzzing::text(data, size));
  return 0;
}
