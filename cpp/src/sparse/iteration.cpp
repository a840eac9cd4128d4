#include "sparse/iteration.hpp"

#include <utility>

#include "sparse/graph.hpp"

namespace locum::detail {
namespace {

/// Well separated points need some tens or hundreds.
constexpr int most_steps = 3000;

/// K(z_i - z_j) + diag(ridge), with its entries stored in the order of the graph's edges.
class KernelMatrix {
 public:
  KernelMatrix(const RowMatrix& z, simd::Shape shape, const Vector& ridge, const Context& context)
      : graph_(z, context), diagonal_(1 + ridge.array()), starts_(z.rows() + 1) {
    for (Index i = 0; i < z.rows(); ++i) {
      starts_[i + 1] = starts_[i] + (graph_[i].end() - graph_[i].begin());
    }
    entries_.resize(padded(starts_.back()));
    context.parallel_for(z.rows(), 300, [&](Index begin, Index end) {
      for (Index i = begin, entry = starts_[begin]; i < end; ++i) {
        for (const Index j : graph_[i]) entries_[entry++] = (z.row(i) - z.row(j)).squaredNorm();
      }
    });
    simd::kernel_loops().profile(shape, entries_.data(), count(entries_), {entries_.data()});
  }

  void multiply(const RowMatrix& x, RowMatrix& product, const Context& context) const {
    const Index k = x.cols();
    const double nanoseconds = real(count(entries_) * k) / real(2 * x.rows());
    context.parallel_for(x.rows(), nanoseconds, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        Index o = 0;
        for (; o + 2 <= k; o += 2) product.row(i).segment<2>(o) = row_times<2>(i, x, o);
        if (o < k) product.row(i).segment<1>(o) = row_times<1>(i, x, o);
      }
    });
  }

 private:
  template <int Width>
  Eigen::Matrix<double, 1, Width> row_times(Index i, const RowMatrix& x, Index first_column) const {
    Eigen::Matrix<double, 1, Width> sum = diagonal_[i] * x.row(i).segment<Width>(first_column);
    const double* entry = entries_.data() + starts_[i];
    for (const Index j : graph_[i]) sum += *entry++ * x.row(j).segment<Width>(first_column);
    return sum;
  }

  Graph graph_;
  Vector diagonal_;
  Indices starts_;
  std::vector<double> entries_;
};

}  // namespace

std::optional<Matrix> solve_by_iteration(const RowMatrix& z, simd::Shape shape, const Vector& ridge,
                                         const Matrix& b, const Indices& last, Index partial,
                                         double tolerance, const Context& context) {
  const KernelMatrix matrix(z, shape, ridge, context);
  RowMatrix x = RowMatrix::Zero(b.rows(), b.cols()), image = x, residual = b;
  residual(last, Eigen::indexing::lastN(partial)).setZero();
  RowMatrix direction = residual;
  // Each column has its own step lengths. One that is solved exactly takes steps of 0.
  using Row = Eigen::Array<double, 1, Eigen::Dynamic>;
  const auto ratios = [](const Row& above, const Row& below) -> Eigen::RowVectorXd {
    return (below != 0).select(above / below, 0);
  };
  Row squares = residual.colwise().squaredNorm();
  for (int step = 0; step < most_steps && squares.allFinite(); ++step) {
    if (residual.cwiseAbs().maxCoeff() <= tolerance) return x;
    matrix.multiply(direction, image, context);
    image(last, Eigen::indexing::lastN(partial)).setZero();
    const Eigen::RowVectorXd lengths =
        ratios(squares, direction.cwiseProduct(image).colwise().sum());
    x += direction * lengths.asDiagonal();
    residual -= image * lengths.asDiagonal();
    const Row before = std::exchange(squares, residual.colwise().squaredNorm());
    direction = residual + direction * ratios(squares, before).asDiagonal();
  }
  return std::nullopt;
}

}  // namespace locum::detail
