// With t = x_i - x_j, the block between the observations at sites i and j is
//   [ K            -ρ a uᵀ          ]
//   [ ρ a u   -(b u uᵀ + a M)       ]      where ρ is the coupling.
#include "process/covariance.hpp"

#include <utility>

#include "process/pairs.hpp"

namespace locum::detail {
namespace {

/// Fills the columns of site j, from its own rows down.
void fill_site(const Pairs& pairs, const Observations& sites, double coupling, Index j,
               Matrix& out) {
  const Layout& layout = sites.layout;
  const Pairs::Terms terms = pairs.from(sites.x.row(j).data(), j);
  const Index* axes = layout.axis.data();
  for (Index column = layout.first[j]; column < layout.first[j + 1]; ++column) {
    const Index l = axes[column];
    double* entries = out.col(column).data();
    for (Index i = j; i < layout.sites(); ++i) {
      const Index begin = layout.first[i], end = layout.first[i + 1];
      const double* u = terms.u.row(i).data();
      const double a = terms.kernel(i, 1);
      if (l < 0) {
        entries[begin] = terms.kernel(i, 0);
        for (Index r = begin + 1; r < end; ++r) entries[r] = coupling * a * u[axes[r]];
        continue;
      }
      entries[begin] = -coupling * a * u[l];
      const double bu = terms.kernel(i, 2) * u[l];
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

Observations Observations::at(const RowMatrix& x, const Indices& axes) {
  Layout layout;
  for (Index i = 0; i < x.rows(); ++i) {
    layout.axis.push_back(-1);
    layout.axis.insert(layout.axis.end(), axes.begin(), axes.end());
    layout.first.push_back(layout.size());
  }
  return {x, Vector::Ones(x.rows()), layout};
}

Observations Observations::rows(const Indices& which) const {
  Layout part;
  for (const Index i : which) {
    const auto begin = layout.axis.begin() + layout.first[i];
    part.axis.insert(part.axis.end(), begin, begin + layout.width(i));
    part.first.push_back(part.size());
  }
  return {x(which, every), counts(which), part};
}

Observations Observations::followed_by(const Observations& more) const {
  if (more.x.rows() == 0) return *this;
  Observations all{RowMatrix(x.rows() + more.x.rows(), x.cols()), Vector(x.rows() + more.x.rows()),
                   layout};
  all.x << x, more.x;
  all.counts << counts, more.counts;
  all.layout.axis.insert(all.layout.axis.end(), more.layout.axis.begin(), more.layout.axis.end());
  for (Index i = 1; i <= more.x.rows(); ++i)
    all.layout.first.push_back(layout.size() + more.layout.first[i]);
  return all;
}

Matrix observed(const Prior& covariance, const Samples& samples, const Layout& layout) {
  return layout.gather(samples, Vector::Constant(samples.dimension(), 1 / covariance.gain));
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

Vector diagonal_excess(const Prior& covariance, const Observations& sites, double jitter) {
  const Layout& layout = sites.layout;
  const Vector prior =
      layout.has_derivatives() ? prior_variances(covariance.basis) : Vector::Ones(1);
  Vector excess(layout.size());
  for (Index i = 0; i < layout.sites(); ++i) {
    for (Index r = layout.first[i]; r < layout.first[i + 1]; ++r) {
      const Index k = layout.axis[r];
      const double noise = k < 0 ? covariance.noise : covariance.gradient_noise[k];
      excess[r] = noise / sites.counts[i] + jitter * prior[1 + k];
    }
  }
  return excess;
}

Matrix covariance_matrix(const Prior& covariance, const Observations& sites, double jitter,
                         const Context& context) {
  const Index size = sites.layout.size(), n = sites.layout.sites();
  Matrix out(size, size);
  if (sites.layout.has_derivatives()) {
    const Pairs pairs(covariance.basis, sites.x);
    context.parallel_for(n, square(real(size)) / real(n) / 2, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) fill_site(pairs, sites, covariance.coupling, j, out);
    });
  } else {
    covariance.basis.fill_lower(covariance.basis.metric.apply(sites.x), out, context);
  }
  out.diagonal() += diagonal_excess(covariance, sites, jitter);
  return out;
}

Matrix cross_covariance(const Prior& covariance, const Observations& sites, const RowMatrix& points,
                        const Context& context) {
  const Basis& basis = covariance.basis;
  const Layout& layout = sites.layout;
  if (!layout.has_derivatives()) {
    return basis.matrix(basis.metric.apply(sites.x), basis.metric.apply(points), context);
  }
  const Pairs pairs(basis, sites.x);
  Matrix out(layout.size(), points.rows());
  context.parallel_for(points.rows(), 3 * real(sites.x.size()), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const Pairs::Terms terms = pairs.from(points.row(j).data());
      for (Index i = 0; i < layout.sites(); ++i) {
        out(layout.first[i], j) = terms.kernel(i, 0);
        for (Index r = layout.first[i] + 1; r < layout.first[i + 1]; ++r) {
          out(r, j) = covariance.coupling * terms.kernel(i, 1) * terms.u(i, layout.axis[r]);
        }
      }
    }
  });
  return out;
}

std::shared_ptr<const Expansion> kriging_expansion(const Prior& covariance,
                                                   const Observations& sites, const Matrix& weights,
                                                   Trend trend) {
  const Metric& metric = covariance.basis.metric;
  const Index d = sites.x.cols();
  Matrix value_weights(sites.x.rows(), weights.cols());
  std::vector<RowMatrix> derivative_weights;
  for (Index o = 0; o < weights.cols(); ++o) {
    const Matrix table =
        sites.layout.spread(weights.col(o), sites.layout.has_derivatives() ? d : 0);
    value_weights.col(o) = table.col(0);
    // w · ∇x = (T w) · ∇z
    if (table.cols() > 1)
      derivative_weights.push_back(metric.apply(covariance.coupling * table.rightCols(d)));
  }
  return std::make_shared<Expansion>(covariance.basis, metric.apply(sites.x), value_weights,
                                     derivative_weights, std::move(trend));
}

}  // namespace locum::detail
