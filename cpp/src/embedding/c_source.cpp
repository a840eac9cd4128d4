#include "embedding/c_source.hpp"

#include <array>

#include "simd/kernel_loops.hpp"

namespace locum::detail::c_source {

const std::string_view usage = R"(/* A surrogate model, exported by Locum. C99; link with -lm.
 *
 *   int $_evaluate(const double* point, double* values, double* gradient);
 *
 * reads @_INPUTS numbers and writes @_OUTPUTS values. Unless gradient is NULL, it
 * also writes the derivatives of output 0 by each input, then those of output 1, ...
 * It returns 0; or 1, with NaN results, if the point is not finite, a category's number is none of
 * its levels, the model overflows, or the gradient does not exist there. It has no state and does
 * not allocate.
 *
 *   const char* $_input_name(int index);
 *   const char* $_output_name(int index);
 *
 * count from 0, and return NULL if there is no such column.
 *
 *   double $_level(int input, const char* name);
 *
 * gives the number to pass for a level of a categorical input, or NaN if there is no such level.
 */
)";

const std::string_view types = R"(
typedef struct {
  int input;
  const char* name;
  double number;
} $_named_level;

/* A function of one scaled input: a warp (0), cosine (1) or sine (2) of rate t, or a table (3). */
typedef struct {
  int kind, axis, count;
  double t;
  const double *levels, *values;
} $_feature;

/* s(x) = sum_j weight_j K(z - centre_j) - slope_j . grad K(z - centre_j) + trend(x), where
 * z = metric x. Matrices are stored by rows; one that is NULL is the identity, or absent. */
typedef struct {
  int dimension, outputs, count, terms;
  /* One of the three: a function of squared distance, a factor along each axis, or each axis's
   * share of a blend. */
  void (*radial)(double s, int d, double* k);
  void (*axis)(double t, double* k);
  const double* shares;
  double roughness;
  int kinked, full_metric;
  /* x is the scaled inputs, these features of them, or a projection of them. */
  const $_feature* features;
  const double *projection, *metric, *centres, *weights, *slopes;
  /* Term t > 0 of the trend is term steps[2t] times 2 x[steps[2t + 1]]. */
  const int* steps;
  const double *coefficients, *mix;
  /* y = offset + scale g(shift + stretch s), with g the square (1) or exp (2); 0 for y = s. */
  int link;
  double offset, scale, shift, stretch;
} $_part;
)";

const std::string_view evaluation = R"(
/* A jet is a value followed by its derivatives. */
enum { $_jet = 1 + $_widest };

static inline double $_level(int input, const char* name) {
  for (const $_named_level* level = $_levels; name && level->name; ++level) {
    size_t i = 0;
    while (name[i] && name[i] == level->name[i]) ++i;
    if (level->input == input && name[i] == level->name[i]) return level->number;
  }
  return (double)NAN;
}

static inline int $_lacks_level(const double* point) {
  for (const $_named_level* level = $_levels; level->name;) {
    const int input = level->input;
    int found = 0;
    for (; level->input == input; ++level) {
      found |= fpclassify(point[input] - level->number) == FP_ZERO;
    }
    if (!found) return 1;
  }
  return 0;
}

/* For t > 0: a logarithm, which goes on as a tanh from half-way to its singularity. */
static inline double $_concave_warp(double u, double t, double* slope) {
  const double rate = expm1(t), rise = rate * (u + 0.5);
  if (1 + rise >= 0.5) {
    *slope = rate / (1 + rise) / t;
    return log1p(rise) / t - 0.5;
  }
  const double bent = tanh(2 * (1 + rise) - 1);
  *slope = 2 * rate * (1 - bent * bent) / t;
  return (log(0.5) + bent) / t - 0.5;
}

static inline double $_feature_at(const $_feature* f, double u, double* slope) {
  if (f->kind == 3) {
    int i = 0;
    while (i + 1 < f->count && u - f->levels[i] >= f->levels[i + 1] - u) ++i;
    *slope = 0;
    return f->values[i];
  }
  if (f->kind != 0) {
    const double c = cos(f->t * u) / 2, s = sin(f->t * u) / 2;
    *slope = f->t * (f->kind == 1 ? -s : c);
    return f->kind == 1 ? c : s;
  }
  if (f->t > 0) return $_concave_warp(u, f->t, slope);
  if (f->t < 0) return -$_concave_warp(-u, -f->t, slope);
  *slope = 1;
  return u;
}

/* One axis's factor, 1 - share + share ((1 - roughness) Gaussian + roughness Matern 3/2). */
static inline void $_blend_terms(double t, double share, double roughness, double* k) {
  const double w = sqrt(3.) * fabs(t);
  const double smooth = share * (1 - roughness) * exp(-t * t), rough = share * roughness * exp(-w);
  k[0] = 1 - share + smooth + (1 + w) * rough;
  k[1] = -t * (2 * smooth + 3 * rough) / k[0];
  k[2] = ((4 * t * t - 2) * smooth - 3 * (1 - w) * rough) / k[0] - k[1] * k[1];
  k[3] = 0;
}

/* Returns 1 if slopes are wanted at a kink. */
static inline int $_add_kernels(const $_part* p, const double* z, int slopes, double* jets) {
  const int d = p->dimension;
  for (int j = 0; j < p->count; ++j) {
    double u[$_widest], e[$_widest], k[4], s = 0, product = 1;
    int level = 0;
    for (int i = 0; i < d; ++i) {
      const double t = z[i] - p->centres[(size_t)j * (size_t)d + (size_t)i];
      level += fpclassify(t) == FP_ZERO;
      if (p->radial) {
        u[i] = t, e[i] = 1, s += t * t;
        continue;
      }
      if (p->axis) {
        p->axis(t, k);
      } else {
        $_blend_terms(t, p->shares[i], p->roughness, k);
      }
      product *= k[0], u[i] = k[1], e[i] = k[2], s += k[3];
    }
    if (slopes && p->kinked && level >= (p->radial ? d : 1)) return 1;
    if (p->radial) {
      p->radial(s, d, k);
    } else {
      k[0] = k[1] = k[2] = s > 300 ? 0 : product * exp(-s);
    }
    for (int o = 0; o < p->outputs; ++o) {
      const size_t at = (size_t)j * (size_t)p->outputs + (size_t)o;
      const double* slope = p->slopes ? p->slopes + at * (size_t)d : NULL;
      double* jet = jets + o * $_jet;
      double along = 0, pull = p->weights[at] * k[1];
      jet[0] += p->weights[at] * k[0];
      if (slope) {
        for (int i = 0; i < d; ++i) along += u[i] * slope[i];
        jet[0] -= along * k[1];
        pull -= along * k[2];
      }
      for (int i = 0; slopes && i < d; ++i) {
        jet[1 + i] += pull * u[i] - (slope ? k[1] * e[i] * slope[i] : 0);
      }
    }
  }
  return 0;
}

/* The product of a term's factors, less the one that term `skip` contributes. */
static inline double $_monomial(const $_part* p, const double* x, int term, int skip) {
  double product = 1;
  for (; term > 0; term = p->steps[2 * term]) {
    if (term != skip) product *= 2 * x[p->steps[2 * term + 1]];
  }
  return product;
}

static inline void $_add_trend(const $_part* p, const double* x, int slopes, double* jets) {
  for (int t = 0; t < p->terms; ++t) {
    const double* c = p->coefficients + (size_t)t * (size_t)p->outputs;
    const double value = $_monomial(p, x, t, 0);
    for (int o = 0; o < p->outputs; ++o) jets[o * $_jet] += c[o] * value;
    for (int f = t; slopes && f > 0; f = p->steps[2 * f]) {
      const double slope = 2 * $_monomial(p, x, t, f);
      const int entry = 1 + p->steps[2 * f + 1];
      for (int o = 0; o < p->outputs; ++o) jets[o * $_jet + entry] += c[o] * slope;
    }
  }
}

/* to = matrix from, for a matrix of rows x cols; `across` and `down` are its strides. */
static inline void $_multiply(const double* matrix, int rows, int cols, int down, int across,
    const double* from, double* to) {
  double result[$_widest];
  for (int i = 0; i < rows; ++i) {
    result[i] = 0;
    for (int j = 0; j < cols; ++j) result[i] += matrix[i * down + j * across] * from[j];
  }
  for (int i = 0; i < rows; ++i) to[i] = result[i];
}

/* Applies the metric to a point, or its transpose to a gradient. */
static inline void $_apply_metric(const $_part* p, int transposed, double* v) {
  const int d = p->dimension;
  if (p->full_metric) {
    $_multiply(p->metric, d, d, transposed ? 1 : d, transposed ? d : 1, v, v);
  } else {
    for (int i = 0; i < d; ++i) v[i] *= p->metric[i];
  }
}

static inline void $_apply_link(const $_part* p, double* jet) {
  const double v = p->shift + p->stretch * jet[0];
  const double g = p->link == 1 ? v * v : exp(v);
  jet[0] = p->offset + p->scale * g;
  for (int i = 0; i < p->dimension; ++i) {
    jet[1 + i] *= p->scale * p->stretch * (p->link == 1 ? 2 * v : g);
  }
}

/* Adds a part's share of the scaled values and gradient. Returns 1 at a kink. */
static inline int $_add_part(const $_part* p, const double* scaled, double* values,
    double* gradient) {
  const int d = p->dimension, slopes = gradient != NULL;
  double x[$_widest], z[$_widest], rates[$_widest], jets[$_most_outputs * $_jet];
  for (int i = 0; i < $_widest; ++i) x[i] = i < @_INPUTS ? scaled[i] : 0, rates[i] = 1;
  for (int i = 0; p->features && i < d; ++i) {
    x[i] = $_feature_at(p->features + i, scaled[p->features[i].axis], rates + i);
  }
  if (p->projection) $_multiply(p->projection, d, $_varying, $_varying, 1, x, x);
  for (int i = 0; i < $_widest; ++i) z[i] = x[i];
  $_apply_metric(p, 0, z);

  for (int i = 0; i < $_most_outputs * $_jet; ++i) jets[i] = 0;
  if ($_add_kernels(p, z, slopes, jets)) return 1;
  for (int o = 0; slopes && o < p->outputs; ++o) $_apply_metric(p, 1, jets + o * $_jet + 1);
  $_add_trend(p, x, slopes, jets);
  if (p->link) $_apply_link(p, jets);

  for (int own = 0; own < p->outputs; ++own) {
    double* jet = jets + own * $_jet;
    if (slopes && p->projection) {
      $_multiply(p->projection, $_varying, d, 1, $_varying, jet + 1, jet + 1);
    }
    for (int o = p->mix ? 0 : own; o < (p->mix ? @_OUTPUTS : own + 1); ++o) {
      const double share = p->mix ? p->mix[o * p->outputs + own] : 1;
      values[o] += share * jet[0];
      for (int i = 0; slopes && i < (p->features ? d : (int)$_varying); ++i) {
        const int input = $_axes[p->features ? p->features[i].axis : i];
        gradient[o * @_INPUTS + input] += share * rates[i] * jet[1 + i];
      }
    }
  }
  return 0;
}

static inline int $_evaluate(const double* point, double* values, double* gradient) {
  const int slopes = gradient ? @_OUTPUTS * @_INPUTS : 0;
  double scaled[@_INPUTS] = {0};
  int failed = $_lacks_level(point);
  for (int i = 0; i < @_INPUTS; ++i) failed |= !isfinite(point[i]);
  for (int i = 0; i < $_varying; ++i) {
    scaled[i] = (point[$_axes[i]] - $_middles[i]) / $_widths[$_axes[i]];
  }
  for (int o = 0; o < @_OUTPUTS; ++o) values[o] = 0;
  for (int i = 0; i < slopes; ++i) gradient[i] = 0;
  for (int i = 0; $_parts[i]; ++i) failed |= $_add_part($_parts[i], scaled, values, gradient);

  for (int o = 0; o < @_OUTPUTS; ++o) {
    values[o] = $_offsets[o] + $_scales[o] * values[o];
    failed |= !isfinite(values[o]);
  }
  for (int i = 0; i < slopes; ++i) {
    gradient[i] = $_scales[i / @_INPUTS] * gradient[i] / $_widths[i % @_INPUTS];
    failed |= !isfinite(gradient[i]);
  }
  for (int o = 0; failed && o < @_OUTPUTS; ++o) values[o] = (double)NAN;
  for (int i = 0; failed && i < slopes; ++i) gradient[i] = (double)NAN;
  return failed;
}
)";

std::string_view radial_terms(Kernel kernel) {
  // In the order of locum::Kernel; the formulas are those of simd/kernels.hpp.
  static constexpr std::array<std::string_view, simd::kernel_count> terms{
      R"(
  const double r = sqrt(s), v = r > 0 ? 1 / r : 0;
  k[0] = r, k[1] = v, k[2] = -v * v * v;)",
      R"(
  const double r = sqrt(s);
  k[0] = s * r, k[1] = 3 * r, k[2] = r > 0 ? 3 / r : 0;)",
      R"(
  const double l = log(s > 1e-300 ? s : 1e-300);
  k[0] = 0.5 * s * l, k[1] = l + 1, k[2] = s > 0 ? 2 / s : 0;)",
      R"(
  k[0] = exp(-s), k[1] = -2 * k[0], k[2] = 4 * k[0];)",
      R"(
  const double m = sqrt(1 + s), v = 1 / m;
  k[0] = m, k[1] = v, k[2] = -v * v * v;)",
      R"(
  const double v = 1 / sqrt(1 + s);
  k[0] = v, k[1] = -v * v * v, k[2] = -3 * k[1] * v * v;)",
      R"(
  const double v = 1 / (1 + s);
  k[0] = v, k[1] = -2 * v * v, k[2] = 8 * v * v * v;)",
      R"(
  const double r = sqrt(s), e = exp(-r), v = r > 0 ? 1 / r : 0;
  k[0] = e, k[1] = -e * v, k[2] = e * (1 + v) * v * v;)",
      R"(
  const double w = sqrt(3 * s), e = exp(-w);
  k[0] = (1 + w) * e, k[1] = -3 * e, k[2] = w > 0 ? 9 * e / w : 0;)",
      R"(
  const double w = sqrt(5 * s), e = exp(-w);
  k[0] = (1 + w * (1 + w / 3)) * e, k[1] = -5 / 3. * (1 + w) * e, k[2] = 25 / 3. * e;)",
      R"(
  const double p = d / 2 + 3, r = sqrt(s), m = r < 1 ? 1 - r : 0, base = pow(m, p - 2);
  k[0] = base * m * m * (1 + p * r);
  k[1] = -p * (p + 1) * base * m;
  k[2] = r > 0 ? p * (p * p - 1) * base / r : 0;)",
      R"(
  const double p = d / 2 + 5, r = sqrt(s), m = r < 1 ? 1 - r : 0, base = pow(m, p - 2);
  const double q = (p + 1) * (p + 2) / 3;
  k[0] = base * m * m * (1 + r * (p + r * (p * p - 1) / 3));
  k[1] = -q * base * m * (1 + (p - 1) * r);
  k[2] = q * p * (p - 1) * base;)",
      R"(
  const double r = s < 1 ? sqrt(s) : 1, m = 1 - r, m4 = m * m * m * m;
  k[0] = m4 * m * (8 + r * (40 + r * (48 + r * (25 + 5 * r)))) / 8;
  k[1] = -9 / 8. * m4 * (16 + r * (29 + r * (20 + 5 * r)));
  k[2] = r > 0 ? 315 / 8. * pow(1 - r * r, 3) / r : 0;)",
      R"(
  const double r = s < 1 ? sqrt(s) : 1, m = 1 - r, m4 = m * m * m * m;
  k[0] = m4 * m * m * (6 + r * (36 + r * (82 + r * (72 + r * (30 + 5 * r))))) / 6;
  k[1] = -11 / 6. * m4 * m * (8 + r * (40 + r * (48 + r * (25 + 5 * r))));
  k[2] = 99 / 6. * m4 * (16 + r * (29 + r * (20 + 5 * r)));)"};
  return terms.at(static_cast<int>(kernel));
}

std::string_view axis_terms(Kernel kernel) {
  static constexpr std::array<std::string_view, 3> terms{
      R"(
  k[0] = 1, k[1] = (t < 0) - (t > 0), k[2] = 0, k[3] = fabs(t);)",
      R"(
  const double w = sqrt(3.) * fabs(t), v = 1 / (1 + w);
  k[0] = 1 + w, k[1] = -3 * t * v, k[2] = -3 * v * v, k[3] = w;)",
      R"(
  const double w = sqrt(5.) * fabs(t), f = 1 + w * (1 + w / 3), v = 1 / f;
  k[0] = f, k[1] = -5 / 3. * t * (1 + w) * v;
  k[2] = -5 / 9. * (3 + w * (6 + 2 * w)) * v * v, k[3] = w;)"};
  return terms.at(static_cast<int>(kernel) - static_cast<int>(Kernel::exponential));
}

}  // namespace locum::detail::c_source
