// The derivative of ½ Σ Q ∘ K, accumulated pair by pair. With the block of process/covariance.cpp
// and the matching block [[q, q_jᵀ], [q_i, W]] of Q, a pair of sites contributes
//   F = q K + ρ a (q_i - q_j)·u - b uᵀW u - a tr(W M).
#include "kriging/covariance_derivatives.hpp"

#include <algorithm>

#include "process/pairs.hpp"

namespace locum::detail {
namespace {

/// Sums are split into this many fixed parts, so that they do not depend on the thread count.
constexpr Index parts = 16;

struct Partial {
  Matrix metric;
  double coupling = 0;
};

/// Values only, in a diagonal metric: the vector loop gives all axes in one pass.
void add_value_pairs(const Basis& basis, const RowMatrix& z, const Panels& panels, const Matrix& q,
                     Index j, Vector& work, Vector& by_log_scale) {
  const simd::KernelLoops& loops = simd::kernel_loops();
  const Index n = z.rows(), first = j / simd::panel * simd::panel, size = padded(n - first);
  double* weights = work.data();
  const double* point = z.row(j).data();
  if (basis.is_blend()) {
    work.head(size).setOnes();
  } else if (basis.shape().product) {
    loops.kernel_rows(basis.shape(), point, 1, panels.data(first), size, weights, 0);
  } else {
    loops.squared_distances(point, 1, z.cols(), panels.data(first), size, weights + size, 0);
    loops.profile(basis.shape(), weights + size, size, {weights + size, weights});
  }
  work.head(j - first).setZero();
  work.segment(j - first, n - j).array() *= q.col(j).tail(n - j).array();
  work.segment(n - first, size - (n - first)).setZero();
  (basis.is_blend() ? loops.add_blend_derivatives : loops.add_scale_derivatives)(
      basis.shape(), point, panels.data(first), size, weights, by_log_scale.data());
}

/// Values only, in a full metric: with C = Q ∘ φ'/r, the sum over pairs of ½ C t tᵀ is
/// ½ Xᵀ (diag(C 1) - C) X.
Matrix by_full_metric(const Basis& basis, const RowMatrix& x, const Matrix& q,
                      const Context& context) {
  const simd::KernelLoops& loops = simd::kernel_loops();
  const RowMatrix z = basis.metric.apply(x);
  const Panels panels(z);
  const Index n = x.rows();
  Matrix pairs = Matrix::Zero(n, n);  // C below its diagonal.
  context.parallel_for(n, real(n) * basis.nanoseconds() / 2, [&](Index begin, Index end) {
    Vector values(padded(n)), a(padded(n));
    for (Index j = begin; j < end; ++j) {
      const Index first = j / simd::panel * simd::panel, size = padded(n - first), rest = n - j - 1;
      loops.squared_distances(z.row(j).data(), 1, z.cols(), panels.data(first), size, values.data(),
                              0);
      loops.profile(basis.shape(), values.data(), size, {values.data(), a.data()});
      pairs.col(j).tail(rest) = a.segment(j + 1 - first, rest).cwiseProduct(q.col(j).tail(rest));
    }
  });
  const Matrix points = x;
  const Vector sums = pairs.rowwise().sum() + pairs.colwise().sum().transpose();
  Matrix pulled = (sums / 2).asDiagonal() * points;
  add_product(pulled, -1, pairs, Op::plain, points, Op::plain);
  const Matrix half = product(points, Op::transposed, pulled);
  return (half + half.transpose()) / 2;
}

/// Adds the terms of pairs of sites that have values alone.
void add_between_values(const Basis& basis, const RowMatrix& x, const Matrix& q,
                        CovarianceDerivatives& derivatives, const Context& context) {
  if (!basis.metric.diagonal()) {
    derivatives.metric += by_full_metric(basis, x, q, context);
    return;
  }
  const Index n = x.rows(), d = x.cols();
  const RowMatrix z = basis.metric.apply(x);
  const Panels panels(z);
  Matrix sums = Matrix::Zero(2 * d + 1, parts);
  context.parallel_for(parts, real(n * n / parts) * basis.nanoseconds(),
                       [&](Index begin, Index end) {
                         Vector work(2 * padded(n)), own(sums.rows());
                         for (Index part = begin; part < end; ++part) {
                           own.setZero();
                           for (Index j = part; j < n; j += parts)
                             add_value_pairs(basis, z, panels, q, j, work, own);
                           sums.col(part) = own;
                         }
                       });
  const Vector total = sums.rowwise().sum();
  derivatives.metric.diagonal() +=
      total.head(d).cwiseQuotient(2 * basis.metric.stored().col(0).cwiseAbs2());
  derivatives.log_shares = total.segment(d, d);
  derivatives.roughness = total[2 * d];
}

/// One pair's block of Q, contracted with u.
struct Contraction {
  double value = 0;  ///< q
  Vector cross;      ///< q_i - q_j
  Vector both;       ///< (W + Wᵀ) u
  Matrix w;          ///< W, which is zero and not set unless both sites have derivatives.
  bool has_w = false;

  explicit Contraction(Index d) : cross(d), both(d), w(d, d) {}

  /// A site's own block counts half, and is completed from its lower triangle.
  void load(const Layout& layout, const Matrix& q, Index i, Index j, double jitter) {
    const Index top = layout.first[i], left = layout.first[j], d = w.rows();
    const Index height = layout.width(i) - 1, width = layout.width(j) - 1;
    value = q(top, left);
    has_w = height > 0 && width > 0;
    if (i != j && height == d && width == d) {
      cross = q.col(left).segment(top + 1, d) - q.row(top).segment(left + 1, d).transpose();
      w = q.block(top + 1, left + 1, d, d);
      return;
    }
    cross.setZero();
    if (has_w) w.setZero();
    for (Index r = top + 1; r <= top + height && i != j; ++r) cross[layout.axis[r]] += q(r, left);
    for (Index c = left + 1; c <= left + width; ++c) {
      if (i != j) cross[layout.axis[c]] -= q(top, c);
      for (Index r = top + 1; r <= top + height; ++r) {
        const double share = i != j ? 1 : (r == c ? (1 + jitter) / 2 : 0.5);
        w(layout.axis[r], layout.axis[c]) = share * q(std::max(r, c), std::min(r, c));
      }
    }
  }

  void contract(const Eigen::Ref<const Vector>& u) {
    both.setZero();
    for (Index l = 0; has_w && l < w.cols(); ++l) {
      both += u[l] * w.col(l);
      both[l] += w.col(l).dot(u);
    }
  }
};

/// The pairs of site j and those after it, of which at least one has derivatives.
void add_site_pairs(const Prior& prior, const Observations& sites, const Pairs& pairs,
                    double jitter, const Matrix& q, Index j, Partial& sum) {
  const Pairs::Terms terms = pairs.from(sites.x.row(j).data(), j);
  const Index d = sites.x.cols();
  const double rho = prior.coupling;
  const bool full = !prior.basis.metric.diagonal();
  Contraction block(d);
  const Layout& layout = sites.layout;
  const Index n = layout.sites();
  Matrix pulls = Matrix::Zero(d, n - j);
  Eigen::ArrayXd own(d);
  for (Index i = j; i < n; ++i) {
    if (layout.width(i) == 1 && layout.width(j) == 1) continue;
    const auto u = terms.u.row(i).transpose(), t = terms.t.row(i).transpose();
    const double a = terms.kernel(i, 1), b = terms.kernel(i, 2), c = terms.kernel(i, 3);
    block.load(layout, q, i, j, jitter);
    block.contract(u);
    const double along = block.cross.dot(u), curved = block.both.dot(u) / 2;
    sum.coupling += a * along;
    if (pairs.is_product()) {
      // By the log of an axis's scale: dK = K u t, du = u + t e, de = 2 e + t f.
      const auto e = terms.e.row(i).transpose().array(), f = terms.f.row(i).transpose().array();
      own.setZero();
      if (block.has_w) own = block.w.diagonal();
      const double whole = block.value + rho * along - curved - (own * e).sum();
      sum.metric.diagonal().array() +=
          a / (2 * pairs.metric().diagonal().array()) *
          (whole * u.array() * t.array() - own * (2 * e + t.array() * f) +
           (rho * block.cross - block.both).array() * (u.array() + t.array() * e));
      continue;
    }
    // dF/dM = pull tᵀ - a W, since d(r²)/dM = t tᵀ.
    double trace = 0;
    if (block.has_w && full) {
      trace = block.w.cwiseProduct(pairs.metric()).sum();
      sum.metric -= a * block.w;
    } else if (block.has_w) {
      trace = block.w.diagonal().dot(pairs.metric().diagonal());
      sum.metric.diagonal() -= a * block.w.diagonal();
    }
    pulls.col(i - j) = (block.value * a + b * (rho * along - trace) - c * curved) / 2 * t +
                       rho * a * block.cross - b * block.both;
  }
  if (pairs.is_product()) return;
  const Eigen::Map<const Matrix> differences(terms.t.row(j).data(), d, n - j);
  if (full) return add_product(sum.metric, 1, pulls, Op::plain, differences, Op::transposed);
  sum.metric.diagonal() += pulls.cwiseProduct(differences).rowwise().sum();
}

/// Adds the terms of sites of which some have derivatives.
void add_between_sites(const Prior& prior, const Observations& sites, double jitter,
                       const Matrix& q, CovarianceDerivatives& derivatives,
                       const Context& context) {
  const Layout& layout = sites.layout;
  const Index n = layout.sites(), d = sites.x.cols();
  Indices bare, rows;
  Index last_with_derivatives = 0;
  for (Index i = 0; i < n; ++i) {
    if (layout.width(i) > 1) {
      last_with_derivatives = i;
    } else {
      bare.push_back(i);
      rows.push_back(layout.first[i]);
    }
  }
  if (!bare.empty())
    add_between_values(prior.basis, sites.x(bare, every), q(rows, rows), derivatives, context);

  const Pairs pairs(prior.basis, sites.x);
  std::vector<Partial> partials(parts, {Matrix::Zero(d, d)});
  const double cost = real(n * (n - count(bare)) * 40 + q.size()) / parts;
  context.parallel_for(parts, cost, [&](Index begin, Index end) {
    for (Index part = begin; part < end; ++part) {
      for (Index j = part; j <= last_with_derivatives; j += parts)
        add_site_pairs(prior, sites, pairs, jitter, q, j, partials[part]);
    }
  });
  for (const Partial& partial : partials) {
    derivatives.metric += partial.metric;
    derivatives.coupling += partial.coupling;
  }
}

}  // namespace

CovarianceDerivatives covariance_derivatives(const Prior& prior, const Observations& sites,
                                             double jitter, const Matrix& q,
                                             const Context& context) {
  const Basis& basis = prior.basis;
  const Layout& layout = sites.layout;
  const Index n = layout.sites(), d = basis.dimension();
  CovarianceDerivatives derivatives{Matrix::Zero(d, d), 0, Vector::Zero(d), 0, Vector::Zero(d)};
  if (layout.has_derivatives()) {
    add_between_sites(prior, sites, jitter, q, derivatives, context);
  } else {
    add_between_values(basis, sites.x, q, derivatives, context);
  }
  for (Index i = 0; i < n; ++i) {
    for (Index r = layout.first[i]; r < layout.first[i + 1]; ++r) {
      (layout.axis[r] < 0 ? derivatives.nugget : derivatives.gradient_nugget[layout.axis[r]]) +=
          q(r, r) * sites.noise_share(i, layout.axis[r]) / 2;
    }
  }
  return derivatives;
}

}  // namespace locum::detail
