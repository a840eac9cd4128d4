#pragma once

#include "base/binary.hpp"
#include "base/context.hpp"
#include "geometry/metric.hpp"
#include "geometry/panels.hpp"
#include "linalg/dense.hpp"
#include "locum/kernel.hpp"

namespace locum::detail {

const simd::KernelFacts& facts(Kernel kernel);

/// A kernel in a metric.
struct Basis {
  Kernel kernel;
  Metric metric;
  /// A product over axes. For the Matérn family only: a Gaussian is one already.
  bool separable = false;
  /// If not empty, the kernel is a blend with these shares, as in simd::Shape. It then counts as a
  /// separable Matérn 3/2, whose smoothness it has.
  Vector shares{};
  double roughness = 0;

  Index dimension() const { return metric.dimension(); }
  bool is_blend() const { return shares.size() > 0; }
  /// It refers to this basis.
  simd::Shape shape() const {
    return {static_cast<int>(kernel), separable && kernel != Kernel::gaussian, dimension(),
            is_blend() ? shares.data() : nullptr, roughness};
  }
  /// The rough cost of one kernel value.
  double nanoseconds() const {
    return 1.5 + real(dimension()) * (is_blend() ? 1.5 : (separable ? 0.4 : 0.15));
  }

  /// u, e and f at differences in the metric's space: points × axes, in either layout, with rows
  /// padded.
  template <class Table>
  void axis_terms(const Table& t, Table& u, Table& e, Table& f) const {
    const simd::KernelLoops& loops = simd::kernel_loops();
    if (!is_blend())
      return loops.axis_terms(shape(), t.data(), t.size(), u.data(), e.data(), f.data());
    const Table each = shares.transpose().replicate(t.rows(), 1);
    loops.blend_terms(each.data(), roughness, t.data(), t.size(), u.data(), e.data(), f.data());
  }

  /// The kernel and its a, b and c terms (see simd/kernel_loops.hpp) from one query to every
  /// centre, both in the metric's space: four columns, with rows padded.
  Matrix terms(const double* query, const Panels& centres) const;
  /// K(rows_i - cols_j), for points in the metric's space.
  Matrix matrix(const Panels& rows, const RowMatrix& cols, const Context& context) const;
  Matrix matrix(const RowMatrix& rows, const RowMatrix& cols, const Context& context) const {
    return matrix(Panels(rows), cols, context);
  }
  /// Writes the lower triangle of K(z_i - z_j), leaving the upper one's memory untouched.
  void fill_lower(const RowMatrix& z, MatrixRef out, const Context& context) const;

  void write(Writer& writer) const;
  static Basis read(Reader& reader, Index dimension);
};

/// Throws the InputError for a derivative of this order that the kernel lacks at a query.
[[noreturn]] void refuse_derivative(const Basis& basis, int order);

}  // namespace locum::detail
