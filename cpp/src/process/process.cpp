#include "process/process.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/text.hpp"

namespace locum::detail {
namespace {

/// Minimises Σ log |data - ρ coarse|² over the outputs, by reweighted least squares.
double likeliest_weight(const Matrix& data, const Matrix& coarse) {
  const Eigen::ArrayXd shared = data.cwiseProduct(coarse).colwise().sum();
  const Eigen::ArrayXd size = coarse.colwise().squaredNorm();
  Eigen::ArrayXd trust = Eigen::ArrayXd::Ones(data.cols());
  double weight = 0;
  for (int pass = 0; pass < (data.cols() > 1 ? 20 : 1) && (trust * size).sum() > 0; ++pass) {
    weight = (trust * shared).sum() / (trust * size).sum();
    trust = 1 / ((data - weight * coarse).colwise().squaredNorm().array() + 1e-30);
  }
  return weight;
}

}  // namespace

Process::Process(Prior covariance, Observations sites, int degree, const Context& context)
    : covariance_(std::move(covariance)),
      sites_(std::move(sites)),
      monomials_(sites_.x.cols(), degree),
      space_(trend_design(sites_, monomials_)),
      // A few times the rounding error of a row's sum, which bounds the condition near 1e15.
      jitter_(1e-15 * real(std::max<Index>(sites_.layout.size(), 20))) {
  const Index size = sites_.layout.size();
  require_memory(8 * square(real(size)), text("kriging on ", size, " observations"),
                 "use fewer points");
  for (;; jitter_ *= 30) {
    lower_ = covariance_matrix(covariance_, sites_, jitter_, context);
    if (cholesky(lower_)) break;
    if (jitter_ > 1e-4) {
      throw NumericalError("the covariance cannot be factorised; is a length far too short?");
    }
  }
  Matrix whitened = space_.columns;
  solve_lower(lower_, whitened);
  whitened_ = truncated_svd(std::move(whitened), 1e-15);
}

double Process::log_determinant() const {
  return 2 * (lower_.diagonal().array().log().sum() + whitened_.values.array().log().sum());
}

Process::Solution Process::solve(const Matrix& data, const Matrix& coarse) const {
  // Whitens, removes the trend, and returns the trend's coordinates.
  const auto project = [&](Matrix& columns) {
    solve_lower(lower_, columns);
    Matrix coordinates = product(whitened_.u, Op::transposed, columns);
    add_product(columns, -1, whitened_.u, Op::plain, coordinates, Op::plain);
    return coordinates;
  };
  Matrix rest = data;
  Matrix coordinates = project(rest);
  double rho = 0;
  Matrix coarse_part(rest.rows(), 0);
  if (coarse.size() > 0) {
    Matrix coarse_rest = coarse;
    const Matrix coarse_coordinates = project(coarse_rest);
    // A coarse model that the trend already spans has nothing left but rounding.
    if (coarse_rest.norm() < 1e-10 * coarse_coordinates.norm()) coarse_rest.setZero();
    rho = likeliest_weight(rest, coarse_rest);
    rest -= rho * coarse_rest;
    coordinates -= rho * coarse_coordinates;
    if (data.cols() == 1) coarse_part = coarse_rest.normalized();
    solve_lower(lower_, coarse_part, Op::transposed);
  }
  const Vector squares = rest.colwise().squaredNorm();
  solve_lower(lower_, rest, Op::transposed);
  const Matrix in_space =
      product(whitened_.v, whitened_.values.cwiseInverse().asDiagonal() * coordinates);
  return {std::move(rest),
          {monomials_, product(space_.to_monomials, in_space)},
          squares,
          rho,
          coarse_part};
}

Vector Process::variance(const RowMatrix& points, const Context& context) const {
  Matrix cross = cross_covariance(covariance_, sites_, points, context);
  solve_lower(lower_, cross);
  // What the trend's own uncertainty adds.
  const Matrix to_whitened =
      product(space_.to_monomials, whitened_.v) * whitened_.values.cwiseInverse().asDiagonal();
  Matrix unexplained =
      product(to_whitened, Op::transposed, monomials_.matrix(points), Op::transposed);
  add_product(unexplained, -1, whitened_.u, Op::transposed, cross, Op::plain);
  const Eigen::ArrayXd own = 1 - cross.colwise().squaredNorm().array();
  // Below the jitter, the difference is rounding.
  return own.max(jitter_ / 10) + unexplained.colwise().squaredNorm().transpose().array();
}

Process::LeftOut Process::leave_one_out(const Solution& solution, const Context& context) && {
  // Dropping the observations I leaves residuals (P_II)⁻¹ weights_I, with covariance (P_II)⁻¹.
  Matrix trend_part = whitened_.u;
  solve_lower(lower_, trend_part, Op::transposed);
  invert_lower(lower_);
  const Matrix& weights = solution.weights;
  const Layout& layout = sites_.layout;
  LeftOut out{Matrix(layout.sites(), weights.cols()), Vector(layout.sites())};
  for (Index i = 0; i < layout.sites(); ++i) {
    const Index first = layout.first[i], width = layout.width(i);
    auto columns = lower_.block(first, first, lower_.rows() - first, width);
    columns.topRows(width).triangularView<Eigen::StrictlyUpper>().setZero();
    Matrix block = Matrix::Zero(width, width), row = Vector::Unit(width, 0);
    add_gram(block, 1, columns, Op::transposed);
    const double before_trend = block(0, 0);
    add_gram(block, -1, trend_part.middleRows(first, width));
    add_gram(block, -1, solution.coarse_part.middleRows(first, width));
    // A site that alone fixes part of the trend cannot be predicted from the others.
    if (block(0, 0) > 1e-12 * before_trend && cholesky(block)) {
      solve_cholesky(block, row);
    } else {
      row.setConstant(not_known);
    }
    out.residuals.row(i) = row.transpose().lazyProduct(weights.middleRows(first, width));
    out.variances[i] = row(0, 0);
    context.poll();
  }
  return out;
}

Matrix Process::take_projected_inverse() {
  Matrix trend_part = whitened_.u;
  solve_lower(lower_, trend_part, Op::transposed);
  invert_cholesky(lower_);
  add_gram(lower_, -1, trend_part);
  return std::move(lower_);
}

}  // namespace locum::detail
