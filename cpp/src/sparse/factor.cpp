#include "sparse/factor.hpp"

#include <algorithm>
#include <cmath>

namespace locum::detail {

/// Builds fronts from the kernel and from their children's updates. The matrix itself is never
/// stored.
class SparseFactor::Assembler {
 public:
  Assembler(const Dissection& structure, const RowMatrix& z, simd::Shape shape, const Vector& ridge)
      : structure_(structure), z_(z), shape_(shape), ridge_(ridge), local_(z.rows()) {}

  /// Fills the lower triangles of front f, and frees its children's updates.
  void assemble(Index f, Columns& columns, std::vector<Matrix>& updates) {
    const Dissection::Front& front = structure_.fronts[f];
    const Index pivots = front.pivots(), border = count(front.border);
    for (Index i = 0; i < pivots; ++i) local_[front.begin + i] = i;
    for (Index i = 0; i < border; ++i) local_[front.border[i]] = pivots + i;
    columns.pivot.setZero(pivots, pivots);
    columns.below.setZero(border, pivots);
    updates[f].resize(border, border);
    for (Index j = 0; j < border; ++j) updates[f].col(j).tail(border - j).setZero();
    for (Index j = 0; j < pivots; ++j) add_kernel_column(front.begin + j, j, columns);
    for (const Index child : front.children) {
      add_update(structure_.fronts[child].border, updates[child], columns, updates[f]);
      updates[child].resize(0, 0);
    }
  }

 private:
  void add_kernel_column(Index place, Index j, Columns& columns) {
    const Index row = structure_.order[place], pivots = columns.pivot.rows();
    targets_.assign(1, j);
    values_.assign(1, 0);
    for (const Index other : structure_.graph[row]) {
      if (structure_.place[other] < place) continue;
      targets_.push_back(local_[structure_.place[other]]);
      values_.push_back((z_.row(row) - z_.row(other)).squaredNorm());
    }
    values_.resize(padded(count(targets_)));
    simd::kernel_loops().profile(shape_, values_.data(), count(values_), {values_.data()});
    values_[0] += ridge_[row];
    for (Index e = 0; e < count(targets_); ++e) {
      const Index i = targets_[e];
      (i < pivots ? columns.pivot(i, j) : columns.below(i - pivots, j)) = values_[e];
    }
  }

  void add_update(const Indices& places, const Matrix& from, Columns& columns, Matrix& update) {
    const Index pivots = columns.pivot.rows(), size = count(places);
    Index split = 0;  // The entries before it belong to pivots.
    targets_.resize(size);
    for (Index i = 0; i < size; ++i) {
      const Index local = local_[places[i]];
      targets_[i] = local < pivots ? local : local - pivots;
      if (local < pivots) split = i + 1;
    }
    const auto add = [&](Matrix& to, Index j, Index begin, Index end) {
      double* target = to.col(targets_[j]).data();
      const double* source = from.col(j).data();
      for (Index i = begin; i < end; ++i) target[targets_[i]] += source[i];
    };
    for (Index j = 0; j < split; ++j) {
      add(columns.pivot, j, j, split);
      add(columns.below, j, split, size);
    }
    for (Index j = split; j < size; ++j) add(update, j, j, size);
  }

  const Dissection& structure_;
  const RowMatrix& z_;
  simd::Shape shape_;
  const Vector& ridge_;
  Indices local_;  ///< Each place's position in the present front.
  Indices targets_;
  std::vector<double> values_;
};

void SparseFactor::Columns::eliminate(Matrix& update) {
  // Cholesky leaves the upper triangle alone, so that keeps the block in case it fails.
  const Vector diagonal = pivot.diagonal();
  mirror_lower(pivot);
  if (cholesky(pivot)) {
    solve_lower_on_right(pivot, below, Op::transposed);
    add_gram(update, -1, below);
    return;
  }
  pivot.diagonal() = diagonal;
  const Spectrum spectrum = symmetric_eigen(pivot.transpose());
  const Vector sizes = spectrum.values.cwiseAbs().cwiseMax(1e-15);
  const Index positive = (spectrum.values.array() >= 0).count();
  signs = Vector::Constant(sizes.size(), -1);
  signs.head(positive).setOnes();
  pivot = spectrum.vectors * sizes.cwiseSqrt().cwiseInverse().asDiagonal();
  below = product(below, pivot);
  add_gram(update, -1, below.leftCols(positive));
  add_gram(update, 1, below.rightCols(sizes.size() - positive));
}

void SparseFactor::Columns::forward(MatrixRef b) const {
  if (signs.size() == 0) return solve_lower(pivot, b);
  b = signs.asDiagonal() * product(pivot, Op::transposed, b);
}

void SparseFactor::Columns::backward(MatrixRef b) const {
  if (signs.size() == 0) return solve_lower(pivot, b, Op::transposed);
  b = product(pivot, b);
}

SparseFactor::SparseFactor(const Dissection& structure, const RowMatrix& z, simd::Shape shape,
                           const Vector& ridge, const Context& context)
    : structure_(structure), columns_(structure.fronts.size()) {
  const Index total = count(columns_);
  std::vector<Matrix> updates(total);
  // In order: most of the work is in the few large fronts, whose products use every thread.
  Assembler assembler(structure, z, shape, ridge);
  for (Index f = 0; f < total; ++f) {
    assembler.assemble(f, columns_[f], updates);
    columns_[f].eliminate(updates[f]);
    context.advance(real(f) / real(total));
  }
}

Matrix SparseFactor::solve(const Matrix& b, Index partial, const Context& context) const {
  Matrix x = b(structure_.order, every);
  for (Index f = 0; f < count(columns_); ++f) {
    const Dissection::Front& front = structure_.fronts[f];
    auto own = x.middleRows(front.begin, front.pivots());
    columns_[f].forward(own);
    x(front.border, every) -= product(columns_[f].below, own);
    context.poll();
  }
  x.bottomRightCorner(structure_.fronts.back().pivots(), partial).setZero();
  for (Index f = count(columns_) - 1; f >= 0; --f) {
    const Dissection::Front& front = structure_.fronts[f];
    const Columns& columns = columns_[f];
    auto own = x.middleRows(front.begin, front.pivots());
    Matrix known = product(columns.below, Op::transposed, Matrix(x(front.border, every)));
    if (columns.signs.size() > 0) known = columns.signs.asDiagonal() * known;
    own -= known;
    columns.backward(own);
    context.poll();
  }
  return x(structure_.place, every);
}

Vector SparseFactor::last_inverse_diagonal() const {
  const Columns& last = columns_.back();
  Matrix inverse = Matrix::Identity(last.pivot.rows(), last.pivot.rows());
  last.forward(inverse);
  last.backward(inverse);
  return inverse.diagonal();
}

}  // namespace locum::detail
