// A user's program that needs the target mogbn::io, or mogbn::io_compiled.
#include <iostream>

#include <mogbn/io/files.hpp>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  std::cout << mogbn::load(argv[1]).size() << " nodes\n";
  return 0;
}
