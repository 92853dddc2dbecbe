#pragma once

#include <mogbn/engine/detail/contraction.hpp>
#include <mogbn/numeric/wide_lanes.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>

namespace mogbn::detail {

/// `body()`, in the widest vectors if it is a loop over enough doubles.
template <class Number, class Body>
inline auto widely_if_long(std::size_t length, const Body& body) {
  if constexpr (std::is_same_v<Number, double>) {
    if (length >= vector_length) return widely(body);
  }
  return body();
}

template <class Number>
Number total_of(const Number* values, std::size_t count) {
  return sum_of<Number>(count, [=](std::size_t i) { return values[i]; });
}

/// out[i * out_step] += scale * x[i * x_step] * y[i * y_step] for i < n.
template <class Number>
void multiply_add(std::size_t n, Number scale, Number* __restrict out, std::size_t out_step, const Number* x,
                  std::size_t x_step, const Number* y, std::size_t y_step) {
  if (x_step == 0) {
    std::swap(x, y);
    std::swap(x_step, y_step);
  }
  if (y_step == 0) scale = scale * *y;
  if (scale == Number{}) return;
  if (x_step != 1 || y_step > 1 || out_step > 1) {
    for (std::size_t i = 0; i < n; ++i) {
      out[i * out_step] += y_step == 0 ? scale * x[i * x_step] : scale * x[i * x_step] * y[i * y_step];
    }
  } else if (out_step == 0) {
    *out += scale * (y_step == 0 ? total_of(x, n) : sum_of<Number>(n, [=](std::size_t i) { return x[i] * y[i]; }));
  } else if (y_step == 0) {
    in_lanes(n, [=](std::size_t i) { out[i] += scale * x[i]; });
  } else {
    in_lanes(n, [=](std::size_t i) { out[i] += scale * x[i] * y[i]; });
  }
}

/// Where a tensor's numbers are. Without `row_start` its rows are whole.
template <class Number>
struct TensorView {
  const Number* values = nullptr;
  const std::uint32_t* row_start = nullptr;
  const std::uint32_t* first_state = nullptr;
};

/// The states [first, last) of one row, and the index that state 0 would have (modulo 2^64).
struct Band {
  std::size_t first;
  std::size_t last;
  std::size_t origin;
};

template <class Number>
inline Band band_of(const TensorView<Number>& view, std::size_t row, std::size_t states) {
  if (view.row_start == nullptr) return {0, states, row * states};
  const std::size_t first = view.first_state[row];
  const std::size_t start = view.row_start[row];
  return {first, first + (view.row_start[row + 1] - start), start - first};
}

/// Runs a contraction's loops, adding to slot `Target` the product of the other two. Slot 0 gives the contraction
/// itself, and any other gives that operand's adjoint.
template <std::size_t Target, class Number>
void run_dense(const Contraction& step, std::size_t depth, Number* __restrict out, const Number* x, const Number* y) {
  constexpr std::size_t first = Target == 0 ? 1 : 0;
  constexpr std::size_t second = Target == 2 ? 1 : 2;
  if (depth == step.loops.size()) {
    for (const auto& term : step.terms) out[term[Target]] += x[term[first]] * y[term[second]];
    return;
  }
  const Loop& loop = step.loops[depth];
  const auto& stride = loop.stride;
  if (depth + 1 == step.loops.size() && step.terms.empty()) {
    multiply_add(loop.count, Number(1), out, stride[Target], x, stride[first], y, stride[second]);
    return;
  }
  if (depth + 2 == step.loops.size() && step.terms.empty()) {
    return widely_if_long<Number>(step.loops.back().count, [=, &loop, inner = step.loops.back()] {
      for (std::size_t i = 0; i < loop.count; ++i) {
        multiply_add(inner.count, Number(1), out + i * loop.stride[Target], inner.stride[Target],
                     x + i * loop.stride[first], inner.stride[first], y + i * loop.stride[second],
                     inner.stride[second]);
      }
    });
  }
  for (std::size_t i = 0; i < loop.count; ++i) {
    run_dense<Target>(step, depth + 1, out + i * stride[Target], x + i * stride[first], y + i * stride[second]);
  }
}

/// The same for a contraction with banded operands: only states within every band are visited.
template <class Number>
class BandedRun {
 public:
  using Views = std::array<TensorView<Number>, max_slots>;

  BandedRun(const Contraction& step, const Views& views, std::size_t target, Number* out)
      : step_(step), views_(views), target_(target), out_(out) {
    for (std::size_t slot = 0; slot < step.slots; ++slot) {
      if (slot == target) continue;
      (step.loops.back().stride[slot] == 0 ? fixed_[fixed_count_++] : moving_[moving_count_++]) = slot;
    }
  }

  void run(std::size_t depth = 0, Offsets at = {}) const {
    const Loop& loop = step_.loops[depth];
    const unsigned inner_bands = step_.loops.back().bands;
    if (depth + 2 == step_.loops.size() && step_.slots == 3 && loop.bands == 0 && std::has_single_bit(inner_bands)) {
      run_rows(loop, static_cast<std::size_t>(std::countr_zero(inner_bands)), at);
      return;
    }
    std::size_t first = 0;
    std::size_t last = loop.count;
    for (unsigned rest = loop.bands; rest != 0; rest &= rest - 1) {
      const auto slot = static_cast<std::size_t>(std::countr_zero(rest));
      const Band band = band_of(views_[slot], at[slot], loop.count);
      first = std::max(first, band.first);
      last = std::min(last, band.last);
      at[slot] = band.origin;
    }
    if (first >= last) return;
    for (std::size_t slot = 0; slot < max_slots; ++slot) at[slot] += first * loop.stride[slot];
    if (depth + 1 == step_.loops.size()) {
      run_line(last - first, at);
      return;
    }
    if (depth + 2 == step_.loops.size() && inner_bands == 0) return run_lines(loop, last - first, at);
    for (; first < last; ++first) {
      run(depth + 1, at);
      for (std::size_t slot = 0; slot < max_slots; ++slot) at[slot] += loop.stride[slot];
    }
  }

 private:
  /// The two inner loops for one banded and one other operand, where a row is too short to repay a call.
  void run_rows(const Loop& rows, std::size_t banded, const Offsets& at) const {
    const Loop& inner = step_.loops.back();
    const std::size_t other = 3 - banded - target_;
    const TensorView<Number> table = views_[banded];
    const std::size_t out_step = inner.stride[target_];
    const std::size_t x_step = inner.stride[other];
    for (std::size_t i = 0; i < rows.count; ++i) {
      const Band band = band_of(table, at[banded] + i * rows.stride[banded], inner.count);
      Number* __restrict out = out_ + at[target_] + i * rows.stride[target_];
      const Number* x = views_[other].values + at[other] + i * rows.stride[other];
      if (out_step == 0) {
        Number total{};
        for (std::size_t s = band.first; s < band.last; ++s) total += table.values[band.origin + s] * x[s * x_step];
        *out += total;
      } else if (band.last - band.first >= 2 * vector_length) {
        multiply_add(band.last - band.first, Number(1), out + band.first * out_step, out_step,
                     table.values + (band.origin + band.first), 1, x + band.first * x_step, x_step);
      } else {
        for (std::size_t s = band.first; s < band.last; ++s) {
          out[s * out_step] += table.values[band.origin + s] * x[s * x_step];
        }
      }
    }
  }

  /// The two inner loops, where the innermost is whole.
  void run_lines(const Loop& lines, std::size_t count, Offsets at) const {
    const std::size_t n = step_.loops.back().count;
    const Offsets& stride = step_.loops.back().stride;
    if (moving_count_ != 1 || fixed_count_ != 1) {
      for (std::size_t i = 0; i < count; ++i) {
        run_line(n, at);
        for (std::size_t slot = 0; slot < max_slots; ++slot) at[slot] += lines.stride[slot];
      }
      return;
    }
    const auto walk = [&](std::size_t slot) { return std::pair(views_[slot].values + at[slot], lines.stride[slot]); };
    widely_if_long<Number>(n, [=, scales = walk(fixed_[0]), x = walk(moving_[0]), x_step = stride[moving_[0]],
                               out = std::pair(out_ + at[target_], lines.stride[target_]), out_step = stride[target_]] {
      for (std::size_t i = 0; i < count; ++i)
        multiply_add(n, Number(1), out.first + i * out.second, out_step, x.first + i * x.second, x_step,
                     scales.first + i * scales.second, 0);
    });
  }

  void run_line(std::size_t n, const Offsets& at) const {
    const auto& stride = step_.loops.back().stride;
    const auto start = [&](std::size_t slot) { return views_[slot].values + at[slot]; };
    const Number one(1);
    Number scale = one;
    for (std::size_t k = 0; k < fixed_count_; ++k) scale = scale * *start(fixed_[k]);
    Number* const out = out_ + at[target_];
    if (moving_count_ <= 2) {
      const bool has_x = moving_count_ > 0;
      const bool has_y = moving_count_ > 1;
      multiply_add(n, scale, out, stride[target_], has_x ? start(moving_[0]) : &one, has_x ? stride[moving_[0]] : 0,
                   has_y ? start(moving_[1]) : &one, has_y ? stride[moving_[1]] : 0);
      return;
    }
    constexpr std::size_t chunk = 64;
    std::array<Number, chunk> product;
    for (std::size_t done = 0; done < n; done += chunk) {
      const std::size_t count = std::min(chunk, n - done);
      const auto part = [&](std::size_t k) { return start(moving_[k]) + done * stride[moving_[k]]; };
      std::fill_n(product.begin(), count, scale);
      for (std::size_t k = 1; k < moving_count_; ++k) {
        const std::size_t step = stride[moving_[k]];
        const Number* x = part(k);
        for (std::size_t i = 0; i < count; ++i) product[i] = product[i] * x[i * step];
      }
      multiply_add(count, one, out + done * stride[target_], stride[target_], product.data(), 1, part(0),
                   stride[moving_[0]]);
    }
  }

  const Contraction& step_;
  const Views& views_;
  std::size_t target_;
  Number* out_;
  std::array<std::size_t, max_slots> fixed_{};   // Slots that the innermost loop does not move,
  std::array<std::size_t, max_slots> moving_{};  // and those that it does.
  std::size_t fixed_count_ = 0;
  std::size_t moving_count_ = 0;
};

}  // namespace mogbn::detail
