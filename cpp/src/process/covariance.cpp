// With t = x_i - x_j, the block between the observations at sites i and j is
//   [ K            -ρ a uᵀ          ]
//   [ ρ a u   -(b u uᵀ + a M)       ]      where ρ is the coupling.
#include "process/covariance.hpp"

#include <algorithm>
#include <utility>

#include "process/pairs.hpp"

namespace locum::detail {
namespace {

/// The factors on the covariance of a derivative and a value, either way, and of two derivatives.
struct Couplings {
  double row, column, both;
};

/// Fills the columns of site j of `cols`, from the rows of site `first` of `layout` down.
void fill_site(const Pairs& pairs, const Layout& layout, Index first, const Observations& cols,
               Index j, Couplings coupling, Matrix& out) {
  const Pairs::Terms terms = pairs.from(cols.x.row(j).data(), first);
  const Index* axes = layout.axis.data();
  for (Index column = cols.layout.first[j]; column < cols.layout.first[j + 1]; ++column) {
    const Index l = cols.layout.axis[column];
    double* entries = out.col(column).data();
    for (Index i = first; i < layout.sites(); ++i) {
      const Index begin = layout.first[i], end = layout.first[i + 1];
      const double* u = terms.u.row(i).data();
      if (l < 0) {
        entries[begin] = terms.kernel(i, 0);
        const double a = coupling.row * terms.kernel(i, 1);
        for (Index r = begin + 1; r < end; ++r) entries[r] = a * u[axes[r]];
        continue;
      }
      entries[begin] = -coupling.column * terms.kernel(i, 1) * u[l];
      const double a = coupling.both * terms.kernel(i, 1);
      const double bu = coupling.both * terms.kernel(i, 2) * u[l];
      if (pairs.is_product()) {
        const double own = a * terms.e(i, l);
        for (Index r = begin + 1; r < end; ++r) {
          entries[r] = -bu * u[axes[r]] - (axes[r] == l ? own : 0);
        }
      } else {
        const double* m = pairs.metric().col(l).data();
        for (Index r = begin + 1; r < end; ++r) entries[r] = -bu * u[axes[r]] - a * m[axes[r]];
      }
    }
  }
}

}  // namespace

Matrix observed(const Prior& prior, const Observations& observations) {
  return observations.layout.scaled(observations.data,
                                    Vector::Constant(observations.x.cols(), 1 / prior.gain));
}

Matrix trend_design(const Observations& sites, const Monomials& monomials) {
  const Layout& layout = sites.layout;
  RowMatrix design(layout.size(), monomials.size());
  for (Index i = 0; i < layout.sites() && design.size() > 0; ++i) {
    double* values = design.row(layout.first[i]).data();
    monomials.evaluate(sites.x.row(i).data(), values);
    for (Index r = layout.first[i] + 1; r < layout.first[i + 1]; ++r) {
      monomials.differentiate(sites.x.row(i).data(), values, layout.axis[r], design.row(r).data());
    }
  }
  return design;
}

Vector prior_variances(const Basis& basis) {
  const Index d = basis.dimension();
  const RowMatrix origin = RowMatrix::Zero(1, d);
  const Pairs pairs(basis, origin);
  const Pairs::Terms terms = pairs.from(origin.data());
  Vector variances = Vector::Ones(1 + d);
  for (Index k = 0; k < d; ++k) {
    variances[1 + k] =
        -terms.kernel(0, 1) * (pairs.is_product() ? terms.e(0, k) : pairs.metric()(k, k));
  }
  return variances;
}

Vector diagonal_excess(const Prior& prior, const Observations& sites, double jitter) {
  const Layout& layout = sites.layout;
  const Vector variances =
      layout.has_derivatives() ? prior_variances(prior.basis) : Vector::Ones(1);
  Vector excess(layout.size());
  for (Index i = 0; i < layout.sites(); ++i) {
    for (Index r = layout.first[i]; r < layout.first[i + 1]; ++r) {
      const Index k = layout.axis[r];
      const double noise = k < 0 ? prior.nugget : prior.gradient_nugget[k];
      excess[r] = noise * sites.noise_share(i, k) + jitter * variances[1 + k];
    }
  }
  return excess;
}

Matrix covariance_matrix(const Prior& prior, const Observations& sites, double jitter,
                         const Context& context) {
  const Index size = sites.layout.size(), n = sites.layout.sites();
  Matrix out(size, size);
  if (sites.layout.has_derivatives()) {
    const Pairs pairs(prior.basis, sites.x);
    const Couplings coupling{prior.coupling, prior.coupling, 1};
    context.parallel_for(n, square(real(size)) / real(n) / 2, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j)
        fill_site(pairs, sites.layout, j, sites, j, coupling, out);
    });
  } else {
    prior.basis.fill_lower(prior.basis.metric.apply(sites.x), out, context);
  }
  out.diagonal() += diagonal_excess(prior, sites, jitter);
  return out;
}

Matrix cross_covariance(const Prior& prior, const Observations& rows, const Observations& cols,
                        const Context& context, Derivatives of_rows, Derivatives of_cols) {
  const Basis& basis = prior.basis;
  if (!rows.layout.has_derivatives() && !cols.layout.has_derivatives()) {
    return basis.matrix(basis.metric.apply(rows.x), basis.metric.apply(cols.x), context);
  }
  const double row = of_rows == Derivatives::reported ? prior.coupling : 1;
  const double column = of_cols == Derivatives::reported ? prior.coupling : 1;
  const Couplings coupling{row, column, of_rows == of_cols ? 1 : prior.coupling};
  const Pairs pairs(basis, rows.x);
  Matrix out(rows.size(), cols.size());
  const Index n = cols.x.rows();
  const double cost = 2 * real(rows.x.size()) + real(out.size()) / real(std::max<Index>(n, 1));
  context.parallel_for(n, cost, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) fill_site(pairs, rows.layout, 0, cols, j, coupling, out);
  });
  return out;
}

std::shared_ptr<const Expansion> kriging_expansion(const Prior& prior, const Observations& sites,
                                                   const Matrix& weights, Trend trend) {
  const Metric& metric = prior.basis.metric;
  const Index d = sites.x.cols();
  Matrix value_weights(sites.x.rows(), weights.cols());
  std::vector<RowMatrix> derivative_weights;
  for (Index o = 0; o < weights.cols(); ++o) {
    const Matrix table =
        sites.layout.spread(weights.col(o), sites.layout.has_derivatives() ? d : 0);
    value_weights.col(o) = table.col(0);
    // w · ∇x = (T w) · ∇z
    if (table.cols() > 1)
      derivative_weights.push_back(metric.apply(prior.coupling * table.rightCols(d)));
  }
  return std::make_shared<Expansion>(prior.basis, metric.apply(sites.x), value_weights,
                                     derivative_weights, std::move(trend));
}

}  // namespace locum::detail
