#include "expansion/trend.hpp"

#include <utility>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

// Far above rounding, so that points on a line stay on it after passing through a text file.
constexpr double rank_tolerance = 1e-9;

/// Adds the second derivatives of coefficient · monomial t, by the product rule over its factors.
void add_curvature(const Monomials& monomials, Index t, const double* x,
                   const Eigen::RowVectorXd& coefficients, double* out) {
  Indices factors;
  for (; t > 0; t = monomials.parent(t)) factors.push_back(monomials.axis(t));
  for (Index i = 0; i < count(factors); ++i) {
    for (Index j = 0; j < count(factors); ++j) {
      if (i == j) continue;
      double rest = 4;
      for (Index m = 0; m < count(factors); ++m) rest *= m == i || m == j ? 1 : 2 * x[factors[m]];
      const Index entry = factors[i] * monomials.dimension() + factors[j];
      Eigen::Map<Eigen::RowVectorXd>(out + entry * coefficients.size(), coefficients.size()) +=
          rest * coefficients;
    }
  }
}

}  // namespace

Monomials::Monomials(Index dimension, int degree) : dimension_(dimension), degree_(degree) {
  if (degree < 0) return;
  steps_.push_back({0, 0});
  for (Index first = 0, grade = 1; grade <= degree; ++grade) {
    const Index last = size();
    for (Index parent = first; parent < last; ++parent) {
      for (Index k = axis(parent); k < dimension; ++k) steps_.push_back({parent, k});
    }
    first = last;
  }
}

double Monomials::size(Index dimension, int degree) {
  double total = degree < 0 ? 0 : 1;
  for (int grade = 1; grade <= degree; ++grade) total = total * real(dimension + grade) / grade;
  return total;
}

void Monomials::evaluate(const double* x, double* out) const {
  if (size() > 0) out[0] = 1;
  for (Index t = 1; t < size(); ++t) out[t] = out[parent(t)] * 2 * x[axis(t)];
}

void Monomials::differentiate(const double* x, const double* values, Index by, double* out) const {
  if (size() > 0) out[0] = 0;
  for (Index t = 1; t < size(); ++t) {
    out[t] = 2 * (out[parent(t)] * x[axis(t)] + (axis(t) == by ? values[parent(t)] : 0));
  }
}

Matrix Monomials::matrix(const RowMatrix& points) const {
  Matrix out(points.rows(), size());
  if (size() > 0) out.col(0).setOnes();
  for (Index t = 1; t < size(); ++t) {
    out.col(t) = 2 * out.col(parent(t)).cwiseProduct(points.col(axis(t)));
  }
  return out;
}

void Trend::add_jet(const double* x, int order, double* out, double* scratch) const {
  const Index q = monomials.size(), outputs = coefficients.cols();
  if (q == 0) return;
  Eigen::Map<Vector> values(scratch, q), adjoint(scratch + q, q);
  monomials.evaluate(x, values.data());
  for (Index o = 0; o < outputs; ++o) {
    out[o] += values.dot(coefficients.col(o));
    if (order == 0) continue;
    // Reverse-mode differentiation of the chain of products: all slopes in one pass.
    adjoint = coefficients.col(o);
    for (Index t = q - 1; t > 0; --t) {
      const Index parent = monomials.parent(t), axis = monomials.axis(t);
      adjoint[parent] += 2 * x[axis] * adjoint[t];
      out[(1 + axis) * outputs + o] += 2 * values[parent] * adjoint[t];
    }
  }
  const Index first_curved = 1 + monomials.dimension();
  for (Index t = first_curved; order == 2 && t < q; ++t) {
    add_curvature(monomials, t, x, coefficients.row(t), out + first_curved * outputs);
  }
}

void Trend::write(Writer& writer) const {
  writer.integer(monomials.degree());
  writer.matrix(coefficients);
}

Trend Trend::read(Reader& reader, Index dimension, Index outputs) {
  const auto degree = static_cast<int>(reader.integer(-1, Monomials::highest_degree));
  Matrix coefficients = reader.matrix(Reader::any, outputs);
  Reader::expect(real(coefficients.rows()) == Monomials::size(dimension, degree),
                 "a polynomial has the wrong number of terms");
  return {Monomials(dimension, degree), std::move(coefficients)};
}

TrendSpace::TrendSpace(Matrix design) {
  Svd svd = truncated_svd(std::move(design), rank_tolerance);
  columns = std::move(svd.u);
  to_monomials = svd.v * svd.values.cwiseInverse().asDiagonal();
}

std::string TrendSpace::shortfall(int degree) const {
  if (rank() == to_monomials.rows()) return {};
  return text("the points determine only ", rank(), " of the ", to_monomials.rows(),
              " terms of the degree ", degree,
              " polynomial trend (its rank is short); the smallest coefficients that fit are used");
}

void require_degree(int degree, int lowest, Index dimension, Index observations) {
  require(degree >= lowest && degree <= Monomials::highest_degree, "degree must be from ", lowest,
          " to ", Monomials::highest_degree, ", not ", degree);
  const double terms = Monomials::size(dimension, degree);
  // The design matrix, and the SVD's factors and workspace.
  require_memory(
      4 * 8 * terms * real(observations),
      text("a polynomial of degree ", degree, " in ", dimension, " inputs (", terms, " terms)"),
      "lower the degree");
}

}  // namespace locum::detail
