#include "sparse/graph.hpp"

#include <algorithm>

#include "base/random.hpp"
#include "base/text.hpp"

namespace locum::detail {

Graph::Graph(const RowMatrix& z, const Context& context) {
  constexpr Index block = 256;
  const Index n = z.rows();
  require(n <= std::numeric_limits<Vertex>::max(), "a sparse fit takes at most 2³¹ - 1 points");
  const BoxTree tree(z);
  rows_.resize(n);
  blocks_.resize((n + block - 1) / block);
  context.parallel_for(count(blocks_), 500 * block, [&](Index begin, Index end) {
    for (Index b = begin; b < end; ++b) {
      const Index first = b * block, last = std::min(n, first + block);
      std::vector<Vertex> found;
      Indices starts{0};
      for (Index i = first; i < last; ++i) {
        tree.within(z.row(i).data(), 1, [&](const BoxTree::Batch& batch) {
          for (Index j = 0; j < batch.size; ++j) {
            if (batch.rows[j] != i) found.push_back(static_cast<Vertex>(batch.rows[j]));
          }
        });
        starts.push_back(count(found));
      }
      blocks_[b].assign(found.begin(), found.end());
      for (Index i = first; i < last; ++i) {
        rows_[i] = {blocks_[b].data() + starts[i - first],
                    blocks_[b].data() + starts[i - first + 1]};
      }
    }
  });
}

double Graph::bytes() const {
  double total = real(count(rows_)) * sizeof(Row);
  for (const auto& block : blocks_) total += real(count(block)) * sizeof(Vertex);
  return total;
}

double mean_neighbours(const RowMatrix& points, const BoxTree& tree, double radius) {
  const Index n = points.rows(), probes = std::min<Index>(n, 256);
  Random random;
  Index total = 0;
  for (Index i = 0; i < probes; ++i) {
    tree.within(points.row(probes == n ? i : random.below(n)).data(), square(radius),
                [&](const BoxTree::Batch& batch) { total += batch.size; });
  }
  return real(total) / real(probes);
}

}  // namespace locum::detail
