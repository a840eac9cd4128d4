#include "expansion/part.hpp"

#include <algorithm>

namespace locum::detail {

RowMatrix Part::jets(const RowMatrix& points, int order, const Context& context) const {
  const Index n = points.rows(), size = jet_size(order, points.cols());
  RowMatrix out = RowMatrix::Zero(n, size * outputs());
  context.parallel_for((n + block - 1) / block, nanoseconds() * real(block * size),
                       [&](Index begin, Index end) {
                         Vector scratch(scratch_size(block, order));
                         for (Index i = begin * block; i < std::min(end * block, n); i += block) {
                           add_jets(points.row(i).data(), std::min(block, n - i), order,
                                    out.row(i).data(), scratch.data());
                         }
                       });
  return out;
}

}  // namespace locum::detail
