#pragma once

#include <array>
#include <cstddef>

#include <mogbn/numeric/lanes.hpp>

namespace mogbn::detail {

/// One piece of a tabulated function.
struct Cubic {
  std::array<double, 4> c{};

  /// From its values at t = 0, 1/3, 2/3 and 1.
  static Cubic through(const std::array<double, 4>& y) {
    const double a = y[1] - y[0];
    const double b = y[2] - y[0];
    const double d = y[3] - y[0];
    return {{y[0], 9 * a - 4.5 * b + d, -22.5 * a + 18 * b - 4.5 * d, 13.5 * (a - b) + 4.5 * d}};
  }

  double operator()(double t) const { return (c[0] + c[2] * (t * t)) + (c[1] + c[3] * (t * t)) * t; }
};

/// out[i] = table[cells[i]](t[i]). Each cubic is read as two packs, which takes half the loads of a gather.
template <class Index, std::size_t Size>
inline void look_up(const Cubic* table, const std::array<Index, Size>& cells, const std::array<double, Size>& t,
                    std::array<double, Size>& out) {
  using Two = Pack<double>;
  for (std::size_t i = 0; i < Size; i += pack_size<double>) {
#ifdef MOGBN_HAS_PACKS
    const Two place = load_pack<double>(&t[i]);
    const Two square = place * place;
    const auto halves = [&](std::size_t lane) {
      const double* const c = table[cells[i + lane]].c.data();
      return load_pack<double>(c) + load_pack<double>(c + 2) * square[lane];
    };
    const Two first = halves(0);
    const Two second = halves(1);
    store_pack(&out[i], Two{first[0], second[0]} + Two{first[1], second[1]} * place);
#else
    out[i] = Two(table[cells[i]](t[i]));
#endif
  }
}

}  // namespace mogbn::detail
