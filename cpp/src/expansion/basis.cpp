#include "expansion/basis.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace locum {

Kernel kernel_named(const std::string& name) {
  std::string known;
  for (int number = 0; number < detail::simd::kernel_count; ++number) {
    const auto kernel = static_cast<Kernel>(number);
    if (name == detail::facts(kernel).name) return kernel;
    known += detail::text(number > 0 ? ", " : "", detail::facts(kernel).name);
  }
  throw InputError("kernel must be one of " + known + "; not '" + name + "'");
}

namespace detail {
namespace {

/// Column j of `out` gets K(cols_j - rows_i), from row j on if `lower` and from row 0 otherwise.
void fill_columns(const Basis& basis, const Panels& rows, const RowMatrix& cols, bool lower,
                  MatrixRef out, const Context& context) {
  constexpr Index width = simd::panel, tile = 512;
  const simd::KernelLoops& loops = simd::kernel_loops();
  const Index n = rows.count(), whole = n / width * width;
  const auto fill = [&](Index begin, Index end) {
    Eigen::Matrix<double, width, width> last;
    for (Index j = begin * width; j < std::min(end * width, cols.rows()); j += width) {
      const Index columns = std::min(width, cols.rows() - j);
      const double* points = cols.row(j).data();
      for (Index first = lower ? j : 0; first < whole; first += tile) {
        loops.kernel_rows(basis.shape(), points, columns, rows.data(first),
                          std::min(tile, whole - first), &out(first, j), out.outerStride());
      }
      if (whole == n) continue;
      loops.kernel_rows(basis.shape(), points, columns, rows.data(whole), width, last.data(),
                        width);
      out.block(whole, j, n - whole, columns) = last.topLeftCorner(n - whole, columns);
    }
  };
  context.parallel_for(padded(cols.rows()) / width, basis.nanoseconds() * real(n * width), fill);
}

}  // namespace

const simd::KernelFacts& facts(Kernel kernel) {
  const int number = static_cast<int>(kernel);
  require(0 <= number && number < simd::kernel_count, "kernel ", number, " does not exist");
  return simd::kernel_loops().facts[number];
}

Matrix Basis::terms(const double* query, const Panels& centres) const {
  const simd::KernelLoops& loops = simd::kernel_loops();
  const Index n = centres.padded_count();
  Matrix out(n, 4);
  double* value = out.data();
  if (shape().product) {
    loops.kernel_rows(shape(), query, 1, centres.data(), n, value, 0);
    for (Index term = 1; term < out.cols(); ++term) out.col(term) = out.col(0);
  } else {
    loops.squared_distances(query, 1, dimension(), centres.data(), n, value, 0);
    loops.profile(shape(), value, n, {value, value + n, value + 2 * n, value + 3 * n});
  }
  return out;
}

Matrix Basis::matrix(const Panels& rows, const RowMatrix& cols, const Context& context) const {
  Matrix out(rows.count(), cols.rows());
  fill_columns(*this, rows, cols, false, out, context);
  return out;
}

void Basis::fill_lower(const RowMatrix& z, MatrixRef out, const Context& context) const {
  fill_columns(*this, Panels(z), z, true, out, context);
}

void Basis::write(Writer& writer) const {
  writer.integer(static_cast<int>(kernel));
  writer.integer(shape().product ? 1 : 0);
  writer.matrix(metric.stored());
  writer.matrix(shares);
  writer.number(roughness);
}

Basis Basis::read(Reader& reader, Index dimension) {
  const auto kernel = static_cast<Kernel>(reader.integer(0, simd::kernel_count - 1));
  const bool separable = reader.flag();
  const Matrix map = reader.matrix(dimension);
  Reader::expect(map.cols() == 1 || map.cols() == dimension, "a metric has the wrong shape");
  Reader::expect(!separable || (kernel >= Kernel::exponential && kernel <= Kernel::matern52 &&
                                map.cols() == 1),
                 "a kernel cannot be separable");
  Basis basis{kernel, Metric(map), separable};
  if (reader.version() < 2) return basis;
  basis.shares = reader.vector();
  basis.roughness = reader.number();
  Reader::expect(!basis.is_blend() ||
                     (separable && kernel == Kernel::matern32 && basis.shares.size() == dimension &&
                      dimension <= simd::most_blended_axes && basis.shares.minCoeff() >= 0 &&
                      basis.shares.maxCoeff() < 1 && std::abs(basis.roughness - 0.5) <= 0.5),
                 "a blended kernel is out of range");
  return basis;
}

void refuse_derivative(const Basis& basis, int order) {
  throw InputError(text("the ", facts(basis.kernel).name, " kernel has no ",
                        order == 1 ? "gradient" : "Hessian", " at its centres",
                        basis.shape().product ? " or level with them on any axis" : "",
                        ", and a point lies there; use a smoother kernel, such as matern52"));
}

}  // namespace detail
}  // namespace locum
