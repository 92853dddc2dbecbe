#pragma once

#include <cstddef>
#include <utility>

#include <mogbn/formula/written.hpp>

namespace mogbn::detail::conditioning {

/// The argument of a sum or a product that the formula is linear in and that holds a draw of the node's own, or -1.
inline int own_noise(const Formulas& formulas, const Formula& whole) {
  for (std::size_t k = whole.args.size(); (whole.op == Op::sum || whole.op == Op::product) && k-- > 0;) {
    const Formula& part = formulas[whole.args[k]];
    const bool may_drop_out = whole.op == Op::product && formulas[whole.args[1 - k]].facts.may_vanish();
    if (part.node != whole.node || part.facts.has_points() || may_drop_out) continue;
    if (part.kind == Formula::Kind::draw || own_noise(formulas, part) >= 0) return static_cast<int>(k);
  }
  return -1;
}

struct Confined {
  int value;
  int weighed;  ///< What gives the finding's weight.
};

/// Where a node is `offset + scale * draw`, writes it anew with a draw that always puts it inside the observed
/// interval.
inline Confined confine(WrittenFormulas& formulas, int whole, const Observation& seen) {
  Formula part = formulas[whole];
  const bool is_noisy = part.kind == Formula::Kind::draw || own_noise(formulas, part) >= 0;
  if (part.node != seen.node || part.facts.has_points() || !is_noisy) return {whole, whole};
  int offset = formulas.constant(0);
  int scale = formulas.constant(1);
  while (part.kind != Formula::Kind::draw) {
    const auto inner = part.args.begin() + own_noise(formulas, part);
    Formula next = formulas[*inner];
    part.args.erase(inner);
    const int scaled = formulas.binary(Op::product, scale, formulas.sum(part.args));
    if (part.op == Op::sum) offset = formulas.binary(Op::sum, offset, scaled);
    if (part.op == Op::product) scale = scaled;
    part = std::move(next);
  }
  part.args.insert(part.args.end(), {offset, scale});
  part.seen = &seen;
  const int draw = formulas.add(std::move(part));
  return {formulas.binary(Op::sum, offset, formulas.binary(Op::product, scale, draw)), draw};
}

}  // namespace mogbn::detail::conditioning
