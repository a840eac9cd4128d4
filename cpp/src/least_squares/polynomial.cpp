#include "least_squares/polynomial.hpp"

#include "expansion/expansion.hpp"
#include "fitting/make_model.hpp"
#include "locum/least_squares.hpp"

namespace locum {
namespace detail {
namespace {

Model make_polynomial(const Array& x, const Array& y, const PolynomialOptions& options) {
  require_degree(options.degree, 0, x.cols(), x.rows());
  return make_model(x, y, {}, options, {"polynomial"}, [&](const Samples& samples, const Context&) {
    return fit_polynomial(samples, options.degree);
  });
}

}  // namespace

Fitted fit_polynomial(const Samples& samples, int degree) {
  const Index d = samples.dimension(), k = samples.outputs();
  const Monomials monomials(d, degree);
  const Vector roots = samples.counts.cwiseSqrt();
  const TrendSpace space(roots.asDiagonal() * monomials.matrix(samples.x));
  const Matrix y = roots.asDiagonal() * samples.y;
  const Matrix projected = product(space.columns, Op::transposed, y);

  Fitted fitted;
  fitted.residuals = y - product(space.columns, projected);
  const Eigen::RowVectorXd inverse_squares = space.to_monomials.colwise().squaredNorm();
  for (Index i = 0; i < samples.size(); ++i) {
    const double slack = 1 - space.columns.row(i).squaredNorm();
    if (slack > 1e-9) {
      fitted.residuals.row(i) /= slack * roots[i];
      continue;
    }
    // This site alone fixes one combination of the terms. Without it, that combination is 0.
    const Matrix pull = space.columns.row(i).cwiseProduct(inverse_squares);
    fitted.residuals.row(i) =
        product(pull, projected) / (pull.row(0).dot(space.columns.row(i)) * roots[i]);
  }
  fitted.method = "polynomial";
  fitted.components.push_back(
      {std::make_shared<Expansion>(Basis{Kernel::gaussian, Metric::isotropic(d, 1)},
                                   RowMatrix(0, d), Matrix(0, k), std::vector<RowMatrix>{},
                                   Trend{monomials, product(space.to_monomials, projected)}),
       {},
       nullptr});
  fitted.set("degree", degree);
  fitted.note(space.shortfall(degree));
  return fitted;
}

}  // namespace detail

Polynomial::Polynomial(const Array& x, const Array& y, const PolynomialOptions& options)
    : Model(detail::make_polynomial(x, y, options)) {}

}  // namespace locum
