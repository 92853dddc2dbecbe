#pragma once

#include <cfenv>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

// Guards that borrow a part of this thread's floating-point state, and give it back as it was.
namespace mogbn::detail {

/// While it lives, this thread reads and writes denormal numbers as zero: on x86 each costs about 150 cycles.
class FlushDenormals {
 public:
#if defined(__SSE2__)
  FlushDenormals() : saved_(_mm_getcsr() & flush_bits) { _mm_setcsr(_mm_getcsr() | flush_bits); }
  ~FlushDenormals() { _mm_setcsr((_mm_getcsr() & ~flush_bits) | saved_); }
#else
  FlushDenormals() {}
  ~FlushDenormals() {}
#endif
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

#if defined(__SSE2__)
 private:
  static constexpr unsigned flush_bits = 0x8040;  // Flush-to-zero and denormals-are-zero.
  unsigned saved_;
#endif
};

/// Tells whether any arithmetic on `Number` has underflowed or overflowed during its life.
template <class Number>
class RangeWatch {
 public:
  RangeWatch() : before_(raised()) {
    if (before_ != 0) set(0);
  }
  ~RangeWatch() { set(before_); }
  RangeWatch(const RangeWatch&) = delete;
  RangeWatch& operator=(const RangeWatch&) = delete;

  [[nodiscard]] static bool exceeded() { return raised() != 0; }

 private:
  // <cfenv> also reloads the x87 unit, which only long double uses. That takes as long as a small query.
  static constexpr unsigned sse_flags = 0x18;

  static unsigned raised() {
#if defined(__SSE2_MATH__)
    if constexpr (sizeof(Number) <= sizeof(double)) return _mm_getcsr() & sse_flags;
#endif
    return static_cast<unsigned>(std::fetestexcept(FE_UNDERFLOW | FE_OVERFLOW));
  }

  static void set(unsigned flags) {
    if (raised() == flags) return;
#if defined(__SSE2_MATH__)
    if constexpr (sizeof(Number) <= sizeof(double)) return _mm_setcsr((_mm_getcsr() & ~sse_flags) | flags);
#endif
    std::feclearexcept(FE_UNDERFLOW | FE_OVERFLOW);
    std::feraiseexcept(static_cast<int>(flags));
  }

  unsigned before_;
};

}  // namespace mogbn::detail
