#pragma once

// The two ways to compile the library. A public header declares its entry points, and its last lines include their
// definitions. With MOGBN_SEPARATE_COMPILATION it leaves them out, and mogbn/implementation.hpp compiles them once.

#ifdef MOGBN_SEPARATE_COMPILATION
#define MOGBN_MODE "mogbn_separately_compiled"
/// Marks an entry point that is no template. Only its public header and the implementation include its definition.
#define MOGBN_INLINE
#else
#define MOGBN_MODE "mogbn_header_only"
#define MOGBN_INLINE inline
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): a template's name cannot stand in parentheses.
/// Compiles a function template for each scalar type.
#define MOGBN_INSTANTIATE(function)                     \
  template decltype(function<float>) function<float>;   \
  template decltype(function<double>) function<double>; \
  template decltype(function<long double>) function<long double>
// NOLINTEND(bugprone-macro-parentheses)

namespace mogbn::detail {

#ifdef MOGBN_SEPARATE_COMPILATION
/// Defined by the implementation. Unlike a plain reference, a call at start-up survives the removal of unused sections.
bool link_mogbn_compiled_or_include_mogbn_implementation_hpp();
inline const bool has_implementation = link_mogbn_compiled_or_include_mogbn_implementation_hpp();
#endif

#if defined(__ELF__)
/// The linker keeps one section group for each mode that a program uses, and two groups clash over the label. It is
/// this function's group, named outright since ThinLTO can move the function out of it. Assembly outside a function
/// would not do: link-time optimisation repeats that for each source file.
[[gnu::used]] inline void mark_mode() __asm__(MOGBN_MODE);
inline void mark_mode() {
  __asm__(".pushsection .rodata.mogbn_mode, \"aG\", %progbits, " MOGBN_MODE
          ", comdat\n"
          ".globl mogbn_define_MOGBN_SEPARATE_COMPILATION_in_all_source_files_or_in_none\n"
          ".hidden mogbn_define_MOGBN_SEPARATE_COMPILATION_in_all_source_files_or_in_none\n"
          "mogbn_define_MOGBN_SEPARATE_COMPILATION_in_all_source_files_or_in_none: .byte 0\n"
          ".popsection");
}
#elif defined(_MSC_VER)
#pragma detect_mismatch("mogbn", MOGBN_MODE)
#endif

}  // namespace mogbn::detail
