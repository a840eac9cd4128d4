// With t_i = (z_i - z) / ρ(z), the value is c₀, where M c = Σ w(t_i) p(t_i) y_i and
// M = Σ w(t_i) p(t_i) p(t_i)ᵀ + ridge Σ w(t_i) D, with D = diag(0, 1, ..., 1).
// With M g = e₀, its differential is that of
//   Σ w(t_i) (g·p(t_i) (y_i - c·p(t_i)) - ridge gᵀD c)
// at fixed g and c, so a gradient needs one more solve. The Hessian is the complex-step derivative
// of the gradient, which is exact to rounding.
#include "least_squares/moving_part.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <utility>

namespace locum::detail {
namespace {

/// A function of s = r², and its derivative by s.
template <class Number>
struct Sloped {
  Number value, slope;
};

template <class Number>
Sloped<Number> spline(Weight weight, Number s) {
  const Number r = std::sqrt(s), m = 1.0 - r;
  if (weight == Weight::c1) return {m * m * (1.0 + 2.0 * r), -3.0 * m};
  if (weight == Weight::c2) return {m * m * m * (1.0 + 3.0 * r + 6.0 * s), -15.0 * r * m * m};
  return {m * m * m * m * (1.0 + 4.0 * r + s * (10.0 + 20.0 * r)), -70.0 * s * m * m * m};
}

/// How much a site counts towards the rule's neighbours.
template <class Number>
Sloped<Number> presence(Number s) {
  const Number m = 1.0 - s * s * s * s;
  return {m * m * m * m, -16.0 * s * s * s * m * m * m};
}

/// max(ratio - 1, 0), blended over ±0.1 with three continuous derivatives.
template <class Number>
Sloped<Number> excess(Number ratio) {
  constexpr double width = 0.2;
  const Number u = (ratio - 1.0) / width + 0.5;
  if (std::real(u) <= 0) return {0.0, 0.0};
  if (std::real(u) >= 1) return {ratio - 1.0, 1.0};
  return {width * u * u * u * u * (2.5 + u * (u - 3.0)), u * u * u * (10.0 + u * (6.0 * u - 15.0))};
}

template <class Number>
Number dot(const Number* a, const Number* b, Index size) {
  Number total = 0;
  for (Index i = 0; i < size; ++i) total += a[i] * b[i];
  return total;
}

/// Sites added to a local matrix in one pass, since reading and writing it is most of the cost.
constexpr Index sites_per_pass = 4;

template <class Number>
void add_scaled(Number* to, Number factor, const Number* from, Index size) {
  for (Index i = 0; i < size; ++i) to[i] += factor * from[i];
}

}  // namespace

/// The fit about one point, in the caller's memory.
template <class Number>
class MovingPart::LocalFit {
 public:
  static Index size(const MovingPart& part) {
    const Index d = part.rule_.scale.size(), q = part.monomials_.size(), k = part.outputs();
    return 2 * d + q * (q + k + 3 + sites_per_pass);
  }

  /// `at` is z, perhaps with an imaginary step; `counted` is `locate`'s radius there.
  LocalFit(const MovingPart& part, const double* z, const Number* at, double counted,
           Index left_out, Number* memory)
      : part_(part),
        z_(z),
        at_(at),
        left_out_(left_out),
        d_(part.rule_.scale.size()),
        q_(part.monomials_.size()),
        k_(part.outputs()),
        t_(memory),
        growth_(t_ + d_),
        p_(growth_ + d_),
        adjoint_(p_ + q_),
        waiting_(adjoint_ + q_),
        matrix_(waiting_ + sites_per_pass * q_),
        solved_(matrix_ + q_ * q_),
        radius_(counted) {
    std::fill_n(memory, size(part), Number{});
    set_radius();
    assemble();
    factorise();
    for (Index o = 0; o <= k_; ++o) solve(solved_ + o * q_);
  }

  Number radius() const { return radius_; }
  Number value(Index output) const { return solved_[output * q_]; }

  /// Adds the gradient by x to out[axis][output].
  void add_gradient(Number* out) {
    const Number* g = solved_ + k_ * q_;
    each_site([&](Index site, Number s) {
      evaluate_monomials();
      const Sloped<Number> w = spline(part_.rule_.weight, s);
      const Number influence = dot(g, p_, q_);
      for (Index o = 0; o < k_; ++o) {
        const Number* c = solved_ + o * q_;
        const Number error = part_.values_(site, o) - dot(c, p_, q_);
        // Takes a slope by t[axis] to one by x, given the radius's part of it in `radial`.
        Number radial = 0;
        const auto add = [&](Index axis, Number slope) {
          slope *= part_.counts_[site] / radius_;
          out[axis * k_ + o] -= part_.rule_.scale[axis] * slope;
          radial += slope * t_[axis];
        };
        const Number by_weight = influence * error - part_.rule_.ridge * dot(g + 1, c + 1, q_ - 1);
        for (Index m = 0; m < d_; ++m) add(m, 2.0 * w.slope * by_weight * t_[m]);
        for (Index j = 0; j < q_; ++j) adjoint_[j] = w.value * (error * g[j] - influence * c[j]);
        for (Index j = q_ - 1; j > 0; --j) {
          const Index parent = part_.monomials_.parent(j), axis = part_.monomials_.axis(j);
          adjoint_[parent] += t_[axis] * adjoint_[j];
          add(axis, p_[parent] * adjoint_[j]);
        }
        for (Index m = 0; m < d_; ++m)
          out[m * k_ + o] -= part_.rule_.scale[m] * growth_[m] * radial;
      }
    });
  }

 private:
  /// Calls `action(site, |t|²)` for each site in the support, with `t_` set.
  template <class Action>
  void each_site(const Action& action) {
    const Number inverse = 1.0 / radius_;
    part_.sites_.within(z_, square(std::real(radius_)), [&](const BoxTree::Batch& batch) {
      for (Index j = 0; j < batch.size; ++j) {
        const Index site = batch.rows[j];
        if (site == left_out_) continue;
        for (Index m = 0; m < d_; ++m) t_[m] = (part_.sites_.points()(site, m) - at_[m]) * inverse;
        action(site, dot(t_, t_, d_));
      }
    });
  }

  /// Finds ∇ρ by implicit differentiation of the count.
  void find_growth() {
    Number radial = 0;
    std::fill_n(growth_, d_, Number{});
    each_site([&](Index, Number s) {
      const Number slope = presence(s).slope;
      add_scaled(growth_, -slope, t_, d_);
      radial += slope * s;
    });
    for (Index m = 0; m < d_ && std::real(radial) != 0; ++m) growth_[m] /= radial;
  }

  void set_radius() {
    find_growth();
    if constexpr (!std::is_same_v<Number, double>) {
      for (Index m = 0; m < d_; ++m) radius_ += std::real(growth_[m]) * (at_[m] - z_[m]);
      find_growth();
    }
    const MovingRule& rule = part_.rule_;
    const Sloped<Number> gap = excess(radius_ / rule.usual_radius), over_floor = excess(radius_);
    const Number slope = (rule.floored ? over_floor.slope : 1.0) + 2.0 * gap.slope;
    radius_ =
        (rule.floored ? 1.0 + over_floor.value : radius_) + rule.usual_radius * (2.0 * gap.value);
    for (Index m = 0; m < d_; ++m) growth_[m] *= slope;
  }

  void evaluate_monomials() {
    p_[0] = 1;
    for (Index j = 1; j < q_; ++j) {
      p_[j] = p_[part_.monomials_.parent(j)] * t_[part_.monomials_.axis(j)];
    }
  }

  /// Adds Σ w p pᵀ over the waiting sites to the lower triangle, and clears their weights.
  void add_waiting(std::array<Number, sites_per_pass>& w) {
    using Row = Eigen::Map<Eigen::Matrix<Number, Eigen::Dynamic, 1>>;
    for (Index j = 0; j < q_; ++j) {
      const auto term = [&](Index i) {
        return (w[i] * waiting_[i * q_ + j]) * Row(waiting_ + i * q_, j + 1);
      };
      Row(matrix_ + j * q_, j + 1) += (term(0) + term(1)) + (term(2) + term(3));
    }
    w.fill(0);
  }

  void assemble() {
    std::array<Number, sites_per_pass> weights{};
    Index waiting = 0;
    each_site([&](Index site, Number s) {
      evaluate_monomials();
      const Number w = part_.counts_[site] * spline(part_.rule_.weight, s).value;
      weights[waiting] = w;
      std::copy_n(p_, q_, waiting_ + waiting * q_);
      waiting = (waiting + 1) % sites_per_pass;
      if (waiting == 0) add_waiting(weights);
      for (Index o = 0; o < k_; ++o) {
        add_scaled(solved_ + o * q_, w * part_.values_(site, o), p_, q_);
      }
    });
    if (waiting > 0) add_waiting(weights);
    for (Index j = 1; j < q_; ++j) matrix_[j * q_ + j] += part_.rule_.ridge * matrix_[0];
    solved_[k_ * q_] = 1;
  }

  /// Cholesky by rows. LAPACK may allocate or lock, and takes no complex step.
  void factorise() {
    for (Index i = 0; i < q_; ++i) {
      Number* row = matrix_ + i * q_;
      for (Index j = 0; j < i; ++j) {
        row[j] = (row[j] - dot(row, matrix_ + j * q_, j)) / matrix_[j * q_ + j];
      }
      row[i] = std::sqrt(row[i] - dot(row, row, i));
    }
  }

  void solve(Number* b) const {
    for (Index i = 0; i < q_; ++i)
      b[i] = (b[i] - dot(matrix_ + i * q_, b, i)) / matrix_[i * q_ + i];
    for (Index i = q_ - 1; i >= 0; --i) {
      b[i] /= matrix_[i * q_ + i];
      add_scaled(b, -b[i], matrix_ + i * q_, i);
    }
  }

  const MovingPart& part_;
  const double* z_;
  const Number* at_;
  Index left_out_, d_, q_, k_;
  Number *t_, *growth_, *p_, *adjoint_, *waiting_, *matrix_;
  Number* solved_;  ///< Each output's c, then g.
  Number radius_;
};

MovingPart::MovingPart(MovingRule rule, const RowMatrix& sites, Vector counts, RowMatrix values)
    : rule_(std::move(rule)),
      monomials_(sites.cols(), rule_.degree),
      sites_(sites),
      counts_(std::move(counts)),
      values_(std::move(values)) {}

double MovingPart::locate(const double* point, Index left_out, double* z) const {
  const Index d = rule_.scale.size();
  for (Index m = 0; m < d; ++m) z[m] = rule_.scale[m] * point[m];
  // Newton's method on log count against log ρ², kept within a bracket.
  double squared = sites_.squared_reach(z, static_cast<Index>(rule_.neighbours) + 2);
  double low = 0, high = infinity;
  for (int step = 0; step < 100; ++step) {
    double total = 0, slope = 0;
    sites_.within(z, squared, [&](const BoxTree::Batch& batch) {
      for (Index j = 0; j < batch.size; ++j) {
        if (batch.rows[j] == left_out) continue;
        const double s = batch.squares[j] / squared;
        const Sloped<double> share = presence(s);
        total += share.value;
        slope -= share.slope * s;
      }
    });
    const double change = std::log(rule_.neighbours / total) * total / slope;
    const double next = squared * std::exp(std::clamp(change, -2.0, 2.0));
    if (std::abs(change) < 1e-10) return std::sqrt(next);
    (total < rule_.neighbours ? low : high) = squared;
    const double middle = high < infinity ? (low + high) / 2 : 4 * low;
    squared = low < next && next < high ? next : middle;
  }
  return std::sqrt(squared);
}

double MovingPart::nanoseconds() const {
  const double q = real(monomials_.size());
  return 3000 + 2 * rule_.neighbours * q * (q / 2 + real(outputs()));
}

Index MovingPart::scratch_size(Index /*point_count*/, int /*order*/) const {
  return rule_.scale.size() + LocalFit<double>::size(*this);
}

double MovingPart::add_values_without(Index left_out, const double* point, double* out,
                                      double* scratch) const {
  const double radius = locate(point, left_out, scratch);
  const LocalFit<double> fit(*this, scratch, scratch, radius, left_out,
                             scratch + rule_.scale.size());
  for (Index o = 0; o < outputs(); ++o) out[o] += fit.value(o);
  return fit.radius();
}

void MovingPart::add_hessian(const double* z, double radius, double* out) const {
  using Complex = std::complex<double>;
  const Index d = rule_.scale.size(), k = outputs();
  const double step = 1e-30 * radius;
  std::vector<Complex> memory(LocalFit<Complex>::size(*this));
  for (Index m = 0; m < d; ++m) {
    std::vector<Complex> at(z, z + d), gradient(d * k);
    at[m].imag(step);
    LocalFit<Complex>(*this, z, at.data(), radius, no_site, memory.data())
        .add_gradient(gradient.data());
    for (Index l = 0; l <= m; ++l) {
      for (Index o = 0; o < k; ++o) {
        const double entry = rule_.scale[m] * gradient[l * k + o].imag() / step;
        out[(m * d + l) * k + o] += entry;
        if (l < m) out[(l * d + m) * k + o] += entry;
      }
    }
  }
}

void MovingPart::add_jets(const double* points, Index point_count, int order, double* out,
                          double* scratch) const {
  const Index d = rule_.scale.size(), k = outputs();
  double* z = scratch;
  for (Index i = 0; i < point_count; ++i, out += jet_size(order, d) * k) {
    const double radius = locate(points + i * d, no_site, z);
    LocalFit<double> fit(*this, z, z, radius, no_site, scratch + d);
    for (Index o = 0; o < k; ++o) out[o] += fit.value(o);
    if (order >= 1) fit.add_gradient(out + k);
    if (order >= 2) add_hessian(z, radius, out + (1 + d) * k);
  }
}

void MovingPart::write(Writer& writer) const {
  writer.integer(static_cast<int>(PartKind::moving));
  writer.matrix(rule_.scale);
  writer.integer(rule_.degree);
  writer.integer(static_cast<int>(rule_.weight));
  writer.number(rule_.neighbours);
  writer.number(rule_.usual_radius);
  writer.integer(rule_.floored ? 1 : 0);
  writer.number(rule_.ridge);
  writer.matrix(sites_.points().unpacked());
  writer.matrix(counts_);
  writer.matrix(values_);
}

std::shared_ptr<const Part> MovingPart::read(Reader& reader, Index dimension, Index outputs) {
  MovingRule rule{reader.vector(dimension),
                  static_cast<int>(reader.integer(0, Monomials::highest_degree)),
                  static_cast<Weight>(reader.integer(0, 2)),
                  reader.number(),
                  reader.number(),
                  reader.flag(),
                  reader.number()};
  const RowMatrix sites = reader.matrix(Reader::any, dimension);
  const double n = real(sites.rows());
  Vector counts = reader.vector(sites.rows());
  Reader::expect(Monomials::size(dimension, rule.degree) <= std::min(n, MovingRule::most_terms) &&
                     rule.neighbours > 1 && rule.neighbours < n && rule.usual_radius > 0 &&
                     rule.ridge > 0 && (rule.scale.array() > 0).all() && (counts.array() > 0).all(),
                 "a moving least squares setting is out of range");
  return std::make_shared<MovingPart>(std::move(rule), sites, std::move(counts),
                                      reader.matrix(sites.rows(), outputs));
}

}  // namespace locum::detail
