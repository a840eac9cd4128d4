#include "model/joint.hpp"

#include <algorithm>
#include <utility>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "process/jitter.hpp"

namespace locum::detail {
namespace {

/// Terms of the trend that are this nearly dependent are one.
constexpr double dependent = 1e-13;

/// Observations in other axes, and the rows of the original that they are.
struct View {
  Observations own;
  Indices rows;
};

/// Axis k becomes `places[k]`. Where that is -1 it is dropped, with its derivatives.
View moved(const Observations& at, const Indices& places, Index dimension) {
  View view{{RowMatrix::Zero(at.x.rows(), dimension), at.counts, {}}, {}};
  for (Index k = 0; k < count(places); ++k) {
    if (places[k] >= 0) view.own.x.col(places[k]) = at.x.col(k);
  }
  for (Index i = 0; i < at.layout.sites(); ++i) {
    Indices axes;
    view.rows.push_back(at.layout.first[i]);
    for (Index r = at.layout.first[i] + 1; r < at.layout.first[i + 1]; ++r) {
      if (places[at.layout.axis[r]] < 0) continue;
      axes.push_back(places[at.layout.axis[r]]);
      view.rows.push_back(r);
    }
    view.own.layout.add_site(axes);
  }
  return view;
}

/// The columns with unit norm, and the factors that give it: levels differ widely in precision.
Vector normalise(Matrix& columns) {
  Vector factors(columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    const double norm = columns.col(j).norm();
    factors[j] = norm > 0 ? 1 / norm : 0;
    columns.col(j) *= factors[j];
  }
  return factors;
}

}  // namespace

/// Of a whitened trend W = L⁻¹F: W · to_basis = basis, which is orthonormal.
struct Joint::TrendBasis {
  Matrix basis, to_basis;

  explicit TrendBasis(Matrix whitened) {
    if (whitened.cols() == 0) {
      basis = std::move(whitened);
      return;
    }
    const Vector factors = normalise(whitened);
    Svd svd = truncated_svd(std::move(whitened), dependent);
    basis = std::move(svd.u);
    to_basis = factors.asDiagonal() * svd.v * svd.values.cwiseInverse().asDiagonal();
  }
};

struct Joint::Level {
  Component component;
  Monomials monomials;
  double amplitude;   ///< a
  double variance;    ///< a² σ²
  Indices places;     ///< Each of the model's axes among the part's; -1 if it is left out.
  Observations runs;  ///< In the model's axes.
  Index first_run, first_monomial;

  const Prior& prior() const { return component.posterior->prior(); }
  View view(const Observations& at) const { return moved(at, places, prior().basis.dimension()); }
};

struct Joint::Factor {
  Matrix lower;
  double jitter;
  TrendBasis with_rho, polynomial;
};

struct Joint::Query {
  Matrix v, u;
  Vector variances;
};

Joint::Joint(std::vector<Component> levels, Index dimension) {
  const Matrix unit = levels.back().full_mix();
  Index runs = 0;
  for (Component& c : levels) {
    const Posterior& posterior = *c.posterior;
    const Index rank = posterior.prior().basis.dimension();
    Indices axes = sequence(0, rank), places(dimension, -1);
    for (Index k = 0; k < rank; ++k) {
      if (c.projection.size() > 0) c.projection.row(k).maxCoeff(&axes[k]);
      places[axes[k]] = k;
    }
    const double amplitude = c.full_mix().cwiseProduct(unit).sum() / unit.squaredNorm();
    levels_.push_back({std::move(c), Monomials(rank, posterior.prior().degree), amplitude,
                       square(amplitude) * posterior.scale().variances.mean(), places,
                       moved(posterior.observations(), axes, dimension).own, runs, monomials_});
    runs += levels_.back().runs.size();
    monomials_ += levels_.back().monomials.size();
  }
}

Joint::~Joint() { delete factor_.load(); }

Index Joint::last() const { return count(levels_) - 1; }

Matrix Joint::prior_covariance(const Observations& rows, Index row_level, const Observations& cols,
                               Index col_level, const Context& context) const {
  Matrix out = Matrix::Zero(rows.size(), cols.size());
  for (Index j = 0; j <= std::min({row_level, col_level, last()}); ++j) {
    const Level& level = levels_[j];
    // One solver's faulty gradients are no fault of a finer one's.
    const auto kind = [j](Index l) { return l == j ? Derivatives::reported : Derivatives::actual; };
    const View a = level.view(rows), b = level.view(cols);
    const Basis& basis = level.prior().basis;
    require(facts(basis.kernel).smoothness > 0 ||
                !(a.own.layout.has_derivatives() || b.own.layout.has_derivatives()),
            "the ", facts(basis.kernel).name,
            " kernel has no derivative; use a smoother kernel, such as matern52");
    out(a.rows, b.rows) += level.variance * cross_covariance(level.prior(), a.own, b.own, context,
                                                             kind(row_level), kind(col_level));
  }
  return out;
}

Vector Joint::prior_diagonal(const Observations& at, Index level) const {
  Vector out = Vector::Zero(at.size());
  for (Index j = 0; j <= level; ++j) {
    const View view = levels_[j].view(at);
    const Vector unit = view.own.layout.has_derivatives()
                            ? prior_variances(levels_[j].prior().basis)
                            : Vector::Ones(1);
    for (Index r = 0; r < count(view.rows); ++r) {
      out[view.rows[r]] += levels_[j].variance * unit[1 + view.own.layout.axis[r]];
    }
  }
  return out;
}

Matrix Joint::trend(const Observations& at, Index level, const Context& context) const {
  const bool with_rho = levels_[0].component.part->outputs() == 1;
  Matrix out = Matrix::Zero(at.size(), monomials_ + (with_rho ? last() : 0));
  Vector below = Vector::Zero(at.size());
  for (Index j = 0; j <= level; ++j) {
    const Level& own = levels_[j];
    const View view = own.view(at);
    out(view.rows, Eigen::seqN(own.first_monomial, own.monomials.size())) =
        trend_design(view.own, own.monomials);
    if (!with_rho || j == level) continue;
    const Layout& layout = view.own.layout;
    below(view.rows) += own.amplitude * layout.collect(own.component.part->jets(
                                            view.own.x, layout.has_derivatives() ? 1 : 0, context));
    out.col(monomials_ + j) = below;
  }
  return out;
}

std::unique_ptr<const Joint::Factor> Joint::factorise(const Context& context) const {
  const Index size = levels_.back().first_run + levels_.back().runs.size();
  require_memory(3 * 8 * square(real(size)), text("co-kriging on ", size, " observations"),
                 "use fewer points");
  Matrix lower(size, size), whitened;
  double jitter = least_jitter(size);
  for (;; jitter = raised_jitter(jitter)) {
    for (Index l = 0; l <= last(); ++l) {
      const Level& level = levels_[l];
      const Index rows = level.runs.size();
      for (Index m = 0; m <= l; ++m) {
        lower.block(level.first_run, levels_[m].first_run, rows, levels_[m].runs.size()) =
            prior_covariance(level.runs, l, levels_[m].runs, m, context);
      }
      lower.diagonal().segment(level.first_run, rows) +=
          jitter * prior_diagonal(level.runs, l) +
          level.variance *
              diagonal_excess(level.prior(), level.component.posterior->observations(), 0);
    }
    if (cholesky(lower)) break;
  }
  for (Index l = 0; l <= last(); ++l)
    whitened = stacked(whitened, trend(levels_[l].runs, l, context));
  whitened.conservativeResize(size, Eigen::NoChange);
  solve_lower(lower, whitened);
  return std::make_unique<const Factor>(Factor{std::move(lower), jitter, TrendBasis(whitened),
                                               TrendBasis(whitened.leftCols(monomials_))});
}

const Joint::Factor& Joint::factor(const Context& context) const {
  const Factor* kept = factor_.load();
  if (kept != nullptr) return *kept;
  std::unique_ptr<const Factor> fresh = factorise(context);
  return factor_.compare_exchange_strong(kept, fresh.get()) ? *fresh.release() : *kept;
}

Joint::Query Joint::query(const Observations& at, const Context& context) const {
  const Factor& known = factor(context);
  Matrix v(known.lower.rows(), at.size());
  for (Index l = 0; l <= last(); ++l) {
    v.middleRows(levels_[l].first_run, levels_[l].runs.size()) =
        prior_covariance(levels_[l].runs, l, at, last() + 1, context);
  }
  solve_lower(known.lower, v);
  Matrix u =
      product(known.with_rho.to_basis, Op::transposed, trend(at, last(), context), Op::transposed);
  add_product(u, -1, known.with_rho.basis, Op::transposed, v, Op::plain);
  const Vector prior = prior_diagonal(at, last());
  Vector variances = prior - v.colwise().squaredNorm().transpose();
  variances = variances.cwiseMax(rounding_share * known.jitter * prior) +
              u.colwise().squaredNorm().transpose();
  return {std::move(v), std::move(u), std::move(variances)};
}

Matrix Joint::covariance(const Observations& at, const Context& context) const {
  const Query found = query(at, context);
  Matrix out = prior_covariance(at, last() + 1, at, last() + 1, context);
  add_gram(out, -1, found.v, Op::transposed);
  add_gram(out, 1, found.u, Op::transposed);
  out.diagonal() = found.variances;
  mirror_lower(out);
  return out;
}

Vector Joint::variances(const Observations& at, const Context& context) const {
  return query(at, context).variances;
}

Vector Joint::jitter(const Observations& at, const Context& context) const {
  return factor(context).jitter * prior_diagonal(at, last());
}

std::vector<Component> Joint::corrected(const Matrix& misses, const Context& context) const {
  const Factor& known = factor(context);
  Matrix weights = Matrix::Zero(known.lower.rows(), misses.cols());
  weights.bottomRows(misses.rows()) = misses;
  solve_lower(known.lower, weights);
  const Matrix coordinates = product(known.polynomial.basis, Op::transposed, weights);
  add_product(weights, -1, known.polynomial.basis, Op::plain, coordinates, Op::plain);
  solve_lower(known.lower, weights, Op::transposed);
  const Matrix coefficients = product(known.polynomial.to_basis, coordinates);

  std::vector<Component> components;
  for (Index j = 0; j <= last(); ++j) {
    const Level& level = levels_[j];
    Component& component = components.emplace_back(level.component);
    Prior prior = level.prior();
    Trend own{
        level.monomials,
        coefficients.middleRows(level.first_monomial, level.monomials.size()) / level.amplitude};
    for (Index l = j; l <= last(); ++l) {
      const View view = level.view(levels_[l].runs);
      const Matrix block = level.variance / level.amplitude *
                           weights.middleRows(levels_[l].first_run, levels_[l].runs.size());
      component.part = component.expansion()->plus(
          *kriging_expansion(prior, view.own, block(view.rows, every), own));
      // Finer levels see this process's actual derivatives, and its trend is added once.
      prior.coupling = 1;
      own.coefficients.setZero();
    }
  }
  return components;
}

std::vector<Component> levels_up_to(const std::vector<Component>& components, Index last) {
  Index first = last;
  while (first > 0 && components[first - 1].role == Role::feeds_next) --first;
  return {components.begin() + first, components.begin() + last + 1};
}

}  // namespace locum::detail
