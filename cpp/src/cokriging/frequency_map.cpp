#include "cokriging/frequency_map.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <utility>

#include "base/random.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

using Complex = std::complex<double>;
using Complexes = Eigen::ArrayXXcd;

// In half bands: how far the scan shifts and stretches.
constexpr double widest_shift = 0.7;
constexpr double widest_stretch = 0.24;
constexpr double least_slope = 0.2;
constexpr Index most_designs = 24;

Vector affine(double shift, double slope) { return Eigen::Vector4d(shift, slope, 0, 0); }

bool increasing(const Vector& cubic) {
  const auto slope = [&](double t) { return cubic[1] + 2 * cubic[2] * t + 3 * cubic[3] * t * t; };
  const double turn = cubic[3] != 0 ? std::clamp(-cubic[2] / (3 * cubic[3]), -1.0, 1.0) : 0;
  return std::min({slope(-1), slope(turn), slope(1)}) >= least_slope;
}

/// One curve a row, one frequency a column.
Complexes curves(const Matrix& responses, Index frequencies, bool complex) {
  const Index width = complex ? 2 : 1, channels = responses.cols() / width / frequencies;
  const Indices rows = some_of(responses.rows(), most_designs);
  Complexes out(count(rows) * channels, frequencies);
  for (Index curve = 0; curve < out.rows(); ++curve) {
    for (Index j = 0; j < frequencies; ++j) {
      const Index row = rows[curve / channels], at = (curve % channels * frequencies + j) * width;
      out(curve, j) = {responses(row, at), complex ? responses(row, at + 1) : 0};
    }
  }
  return out;
}

}  // namespace

struct FrequencyMap::Responses {
  Complexes coarse, fine;
};

struct FrequencyMap::Mismatch {
  Vector residuals;  ///< Scaled so that their squares sum to the share of variance left.
  Complex gain;
};

Vector FrequencyMap::places(const Vector& cubic) const {
  const auto t = grid_.array();
  return cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3]));
}

FrequencyMap::Stencil FrequencyMap::stencil(double place) const {
  place = std::clamp(place, -1.0, 1.0);
  const Index above = std::upper_bound(grid_.begin(), grid_.end(), place) - grid_.begin();
  Stencil result{std::clamp<Index>(above - 2, 0, grid_.size() - 4), {1, 1, 1, 1}};
  const double* nodes = grid_.data() + result.first;
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j < 4; ++j) {
      if (j != i) result.weights[i] *= (place - nodes[j]) / (nodes[i] - nodes[j]);
    }
  }
  return result;
}

FrequencyMap::Mismatch FrequencyMap::mismatch(const Responses& responses, const Vector& cubic,
                                              const Vector& counted) const {
  const Vector at = places(cubic);
  Complexes scaled = Complexes::Zero(responses.fine.rows(), at.size()), fine = responses.fine;
  for (Index j = 0; j < at.size(); ++j) {
    const Stencil near = stencil(at[j]);
    for (Index i = 0; i < 4; ++i)
      scaled.col(j) += near.weights[i] * responses.coarse.col(near.first + i);
  }
  // A gain and an offset are co-kriging's to find, and must not bend the map.
  for (Complexes* values : {&scaled, &fine}) {
    values->rowwise() *= counted.transpose().array();
    *values -= values->sum() / (counted.sum() * real(values->rows()));
    values->rowwise() *= counted.transpose().array();
  }
  const Complex gain = (scaled.conjugate() * fine).sum() / std::max(scaled.abs2().sum(), 1e-300);
  const Complexes left = (fine - gain * scaled) / std::sqrt(std::max(fine.abs2().sum(), 1e-300));
  Vector residuals(2 * left.size());
  residuals << left.real().matrix().reshaped(), left.imag().matrix().reshaped();
  return {residuals, gain};
}

/// Levenberg-Marquardt. Frequencies that map beyond the band have nothing to match, so they do not
/// count.
Vector FrequencyMap::refine(const Responses& responses, Vector cubic) const {
  constexpr double step = 1e-7;
  double damping = 1e-3;
  for (int iteration = 0; iteration < 40 && damping < 1e4; ++iteration) {
    const Vector counted = (places(cubic).array().abs() <= 1).cast<double>();
    if (2 * counted.sum() < real(counted.size())) break;
    const Vector residuals = mismatch(responses, cubic, counted).residuals;
    Matrix jacobian(residuals.size(), 4);
    for (Index c = 0; c < 4; ++c) {
      jacobian.col(c) =
          (mismatch(responses, cubic + step * Vector::Unit(4, c), counted).residuals - residuals) /
          step;
    }
    Matrix normal = product(jacobian, Op::transposed, jacobian);
    normal.diagonal().array() += damping * normal.diagonal().maxCoeff();
    const Vector trial = cubic - Lu(normal).solve(product(jacobian, Op::transposed, residuals));
    const bool better = trial.allFinite() && increasing(trial) &&
                        mismatch(responses, trial, counted).residuals.norm() < residuals.norm();
    damping *= better ? 0.2 : 8;
    if (!better) continue;
    if ((std::exchange(cubic, trial) - trial).norm() < 1e-8) break;
  }
  return cubic;
}

FrequencyMap::FrequencyMap(const Vector& frequencies, bool complex, const Matrix& coarse,
                           const Matrix& fine, const Context& context)
    : middle_((frequencies[0] + frequencies[frequencies.size() - 1]) / 2),
      half_band_(middle_ - frequencies[0]),
      grid_((frequencies.array() - middle_) / half_band_),
      complex_(complex),
      cubic_(affine(0, 1)) {
  const Index m = frequencies.size();
  const Responses responses{curves(coarse, m, complex), curves(fine, m, complex)};
  const Vector everywhere = Vector::Ones(m);
  const auto cost = [&](const Vector& cubic) {
    return mismatch(responses, cubic, everywhere).residuals.squaredNorm();
  };

  // A shift wider than a resonance leaves no slope to follow, so scan first, by about one frequency
  // step, and refine the best shift of each stretch.
  const Index shifts = std::min<Index>(m / 3 + 1, 100), stretches = 3;
  std::vector<Vector> found(2 * stretches + 1);
  context.parallel_for(
      count(found), 30 * real(shifts * responses.fine.size()), [&](Index begin, Index end) {
        for (Index s = begin; s < end; ++s) {
          double least = infinity;
          found[s] = cubic_;
          for (Index shift = -shifts; shift <= shifts; ++shift) {
            const Vector trial = affine(widest_shift * real(shift) / real(shifts),
                                        1 + widest_stretch * real(s - stretches) / stretches);
            if (const double value = cost(trial); value < least) {
              least = value;
              found[s] = trial;
            }
          }
          found[s] = refine(responses, found[s]);
        }
      });
  const auto best =
      std::min_element(found.begin(), found.end(),
                       [&](const Vector& a, const Vector& b) { return cost(a) < cost(b); });
  if (cost(*best) < 0.9 * cost(cubic_)) cubic_ = *best;
  if (complex) phase_ = std::arg(mismatch(responses, cubic_, everywhere).gain);
}

Matrix FrequencyMap::matrix(Index columns) const {
  const Index m = grid_.size(), width = complex_ ? 2 : 1;
  Matrix turn = Matrix::Identity(width, width);
  if (complex_) turn << std::cos(phase_), -std::sin(phase_), std::sin(phase_), std::cos(phase_);
  const Vector at = places(cubic_);
  Matrix map = Matrix::Zero(columns, columns);
  for (Index output = 0; output < columns / width; ++output) {
    const Stencil near = stencil(at[output % m]);
    for (Index i = 0; i < 4; ++i) {
      map.block(output * width, (output / m * m + near.first + i) * width, width, width) =
          near.weights[i] * turn;
    }
  }
  return map;
}

Vector FrequencyMap::mapped() const { return middle_ + half_band_ * places(cubic_).array(); }

Vector FrequencyMap::coefficients() const {
  // Horner's rule on polynomials in f, with t = (f - middle) / half band.
  Vector sum = Vector::Zero(4);
  for (Index c = 3; c >= 0; --c) {
    Vector shifted = Vector::Zero(4);
    shifted.tail(3) = sum.head(3);
    sum = (shifted - middle_ * sum) / half_band_;
    sum[0] += cubic_[c];
  }
  sum *= half_band_;
  sum[0] += middle_;
  return sum;
}

}  // namespace locum::detail
