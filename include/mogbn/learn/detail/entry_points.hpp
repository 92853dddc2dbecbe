#pragma once

#include <mogbn/learn/detail/learning.hpp>
#include <mogbn/learn/learn.hpp>

MOGBN_INLINE mogbn::Learned mogbn::learn(const RowModel& model, const DataTable& table, const RowOptions& options) {
  return detail::rows::Learning(model, table, options).run();
}
