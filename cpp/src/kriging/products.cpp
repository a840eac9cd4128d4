#include "kriging/products.hpp"

#include <utility>

#include "process/pairs.hpp"

namespace locum::detail {

RadialProduct::RadialProduct(const Prior& prior, const Observations& sites, const Context& context)
    : layout_(sites.layout), coupling_(prior.coupling), context_(context) {
  const Index n = layout_.sites();
  const RowMatrix z = prior.basis.metric.apply(sites.x);
  const Panels panels(z);
  metric_ = Pairs(prior.basis, sites.x).metric();
  pulled_ = product(sites.x, metric_);
  for (Matrix* term : {&k_, &a_, &b_, &c_}) term->resize(n, n);
  context.parallel_for(n, 10 * real(z.size()), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const Matrix terms = prior.basis.terms(z.row(j).data(), panels);
      k_.col(j) = terms.col(0).head(n);
      a_.col(j) = terms.col(1).head(n);
      b_.col(j) = terms.col(2).head(n);
    }
  });
}

Vector RadialProduct::times(const Vector& weights) {
  const Index n = layout_.sites(), d = metric_.rows();
  const Matrix table = layout_.spread(weights, d);
  const auto a = table.col(0).array();
  const auto w = table.rightCols(d);
  const Eigen::ArrayXd own = pulled_.cwiseProduct(w).rowwise().sum();
  // c_ holds transposes, so that the sums for one site run down a column.
  c_.setZero();
  add_product(c_, 1, w, Op::plain, pulled_, Op::transposed);
  Matrix out(n, 1 + d);
  context_.parallel_for(n, 3 * real(n), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      auto column = c_.col(i).array();
      out(i, 0) = (k_.col(i).array() * a - coupling_ * a_.col(i).array() * (column - own)).sum();
      column = coupling_ * a_.col(i).array() * a - b_.col(i).array() * (column - own);
      out.row(i).tail(d) = column.sum() * pulled_.row(i);
    }
  });
  add_product(out.rightCols(d), -1, c_, Op::transposed, pulled_, Op::plain);
  add_product(out.rightCols(d), -1, a_, Op::plain, product(w, metric_), Op::plain);
  return layout_.collect(out);
}

Matrix RadialProduct::gradients_from(const Vector& value_weights) const {
  Matrix out = product(a_, value_weights).asDiagonal() * pulled_;
  add_product(out, -1, a_, Op::plain, value_weights.asDiagonal() * pulled_, Op::plain);
  return coupling_ * out;
}

Vector RadialProduct::values_from(const Matrix& gradient_weights) const {
  const Vector own = pulled_.cwiseProduct(gradient_weights).rowwise().sum();
  return coupling_ *
         (product(a_, own) - product(a_, gradient_weights).cwiseProduct(pulled_).rowwise().sum());
}

Vector separable_product(Prior prior, const Observations& sites, const Vector& weights,
                         const Context& context) {
  const Index d = sites.x.cols();
  const double coupling = std::exchange(prior.coupling, 1);
  const auto jets = [&](const Matrix& table) -> Matrix {
    return kriging_expansion(prior, sites, sites.layout.collect(table), Trend::none(d, 1))
        ->jets(sites.x, 1, context);
  };
  Matrix table = sites.layout.spread(weights, d);
  if (coupling == 1) return sites.layout.collect(jets(table));
  // The coupling scales only what passes between values and gradients.
  Matrix of_values = Matrix::Zero(table.rows(), 1 + d);
  of_values.col(0).swap(table.col(0));
  of_values = jets(of_values);
  table = jets(table);
  of_values.rightCols(d) *= coupling;
  table.col(0) *= coupling;
  return sites.layout.collect(of_values + table);
}

}  // namespace locum::detail
