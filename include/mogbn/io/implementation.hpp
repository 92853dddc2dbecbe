#pragma once

// The library mogbn::io_compiled, for builds without CMake.
