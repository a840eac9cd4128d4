// An approximate inverse of the covariance K, in O(N) work and memory, for conjugate gradients.
//
// Split K = U Uᵀ + R. The Nyström factor U = K_nm L⁻ᵀ, on the values at m spread sites, holds the
// smooth, global part. The rest is nearly local: conditioning each site on its nearest predecessors
// alone gives the sparse triangular G with R⁻¹ ≈ G Gᵀ that is best in Kullback-Leibler divergence.
// With W = GᵀU and I + WᵀW = C Cᵀ, Woodbury's identity gives K⁻¹ ≈ G (I - Q Qᵀ) Gᵀ, where Q = W
// C⁻ᵀ.
//
// Vecchia, J. R. Statist. Soc. B 50 (1988); Schäfer, Katzfuss and Owhadi, SIAM J. Sci. Comput. 43
// (2021).
#include "kriging/preconditioner.hpp"

#include <algorithm>
#include <utility>

#include "geometry/neighbours.hpp"

namespace locum::detail {
namespace {

/// Past this, more neighbours cost more to factorise than the iterations that they save.
constexpr Index conditioning_observations = 256;
constexpr Index highest_rank = 500;
constexpr Index most_low_rank_entries = 25'000'000;

/// Site order[position], last, after its nearest predecessors in that order.
Indices conditioning_sites(const RowMatrix& z, const Indices& order, Index position, Index most) {
  std::vector<Neighbour> earlier;
  earlier.reserve(position);
  for (Index j = 0; j < position; ++j) {
    earlier.push_back({(z.row(order[position]) - z.row(order[j])).squaredNorm(), order[j]});
  }
  const auto last = earlier.begin() + std::min(position, most);
  std::partial_sort(earlier.begin(), last, earlier.end());
  Indices members;
  for (auto near = earlier.begin(); near != last; ++near) members.push_back(near->row);
  members.push_back(order[position]);
  return members;
}

/// Uᵀ = L⁻¹ K_mn, where K_mm = L Lᵀ; empty if that fails.
Matrix nystrom(const Prior& prior, const Observations& sites, const RowMatrix& centres,
               double jitter, const Context& context) {
  constexpr Index block = 32;
  Matrix lower =
      covariance_matrix(Prior::exact(prior.basis, -1), Observations::at(centres), jitter, context);
  if (!cholesky(lower)) return {};
  Matrix u(centres.rows(), sites.layout.size());
  for (Index first = 0; first < sites.x.rows(); first += block) {
    const Observations some = sites.sites(sequence(first, std::min(first + block, sites.x.rows())));
    auto columns = u.middleCols(sites.layout.first[first], some.layout.size());
    columns = cross_covariance(prior, some, Observations::at(centres), context).transpose();
    solve_lower(lower, columns);
    context.poll();
  }
  return u;
}

class NeighbourPreconditioner {
 public:
  NeighbourPreconditioner(const Prior& prior, const Observations& sites, double jitter,
                          const Context& context);

  bool valid() const { return valid_; }
  Vector operator()(const Vector& residual) const;

 private:
  /// One site's columns of G, and the observations that they touch; its own come last.
  struct Conditional {
    Indices observations;
    Matrix columns;
  };

  std::vector<Conditional> factor_;
  Matrix low_rank_;  ///< Qᵀ, rank × N, where K⁻¹ ≈ G (I - Q Qᵀ) Gᵀ.
  bool valid_ = false;
  Context context_;
};

NeighbourPreconditioner::NeighbourPreconditioner(const Prior& prior, const Observations& sites,
                                                 double jitter, const Context& context)
    : context_(context) {
  const Layout& layout = sites.layout;
  const RowMatrix z = prior.basis.metric.apply(sites.x);
  const Index n = z.rows(), neighbours = conditioning_observations * n / layout.size();
  // Coarse to fine, so that early sites carry the long range.
  const Indices order = spread_rows(z, n, context);
  const Index rank = std::min({n, highest_rank, most_low_rank_entries / layout.size()});
  low_rank_ = nystrom(prior, sites, sites.x(Indices(order.begin(), order.begin() + rank), every),
                      jitter, context);
  if (low_rank_.size() == 0) return;

  // Last sites first, so that Uᵀ can be overwritten by UᵀG.
  constexpr Index batch = 32;
  for (Index end = n; end > 0; end -= batch) {
    const Index size = std::min(batch, end);
    std::vector<Matrix> whitened(size);
    std::vector<Conditional> conditionals = context.tasks(size, 0, [&](Index b, const Context&) {
      const Indices members = conditioning_sites(z, order, end - 1 - b, neighbours);
      Conditional site{layout.at(members), {}};
      const Matrix local = low_rank_(every, site.observations);
      Matrix lower = covariance_matrix(prior, sites.sites(members), jitter, context);
      add_gram(lower, -1, local, Op::transposed);
      if (!cholesky(lower)) return site;
      const Index width = layout.width(members.back());
      site.columns = Matrix::Zero(lower.rows(), width);
      site.columns.bottomRows(width).setIdentity();
      solve_lower(lower, site.columns, Op::transposed);
      whitened[b] = product(local, site.columns);
      return site;
    });
    for (Index b = 0; b < size; ++b) {
      if (conditionals[b].columns.size() == 0) return;
      low_rank_.middleCols(layout.first[order[end - 1 - b]], whitened[b].cols()) = whitened[b];
      factor_.push_back(std::move(conditionals[b]));
    }
  }
  Matrix core = Matrix::Identity(rank, rank);
  add_gram(core, 1, low_rank_);
  valid_ = cholesky(core);
  if (valid_) solve_lower(core, low_rank_);
}

Vector NeighbourPreconditioner::operator()(const Vector& residual) const {
  const simd::KernelLoops& loops = simd::kernel_loops();
  const Index size = residual.size(), rank = low_rank_.rows();
  // Sums over observations are split into fixed parts, which threads share.
  constexpr Index parts = 8;
  const double site_cost = real(factor_[0].columns.size() + rank * factor_[0].columns.cols());
  const auto each_site = [&](const auto& action) {
    context_.parallel_for(
        parts, site_cost * real(count(factor_)) / parts, [&](Index begin, Index end) {
          for (Index part = begin; part < end; ++part) {
            for (Index i = part; i < count(factor_); i += parts) {
              const Conditional& site = factor_[i];
              action(part, site, site.observations.back() + 1 - site.columns.cols());
            }
          }
        });
  };

  Vector whitened = Vector::Zero(size);
  Matrix sums = Matrix::Zero(rank, parts);
  each_site([&](Index part, const Conditional& site, Index own) {
    const Vector local = residual(site.observations);
    const Index width = site.columns.cols(), height = local.size();
    loops.add_dots(site.columns.data(), width, height, local.data(), 1, 0, height, &whitened[own]);
    add_product(sums.col(part), 1, low_rank_.middleCols(own, width), Op::plain,
                whitened.segment(own, width), Op::plain);
  });
  // Slightly less than the whole projection, so that rounding cannot make the result indefinite.
  const Vector smooth = -(1 - 1e-13) * sums.rowwise().sum();
  Matrix out = Matrix::Zero(size, parts);
  each_site([&](Index part, const Conditional& site, Index own) {
    const Index width = site.columns.cols();
    loops.add_dots(&low_rank_(0, own), width, rank, smooth.data(), 1, 0, rank, &whitened[own]);
    const Vector spread = product(site.columns, whitened.segment(own, width));
    out.col(part)(site.observations) += spread;
  });
  return out.rowwise().sum();
}

}  // namespace

LinearMap neighbour_preconditioner(const Prior& prior, const Observations& sites, double jitter,
                                   const Context& context) {
  NeighbourPreconditioner inverse(prior, sites, jitter, context);
  return inverse.valid() ? LinearMap(std::move(inverse)) : LinearMap();
}

bool too_wide_for_neighbours(const Observations& sites) {
  const Index size = sites.layout.size();
  return size > 40 * sites.layout.sites() && size * highest_rank > most_low_rank_entries;
}

}  // namespace locum::detail
