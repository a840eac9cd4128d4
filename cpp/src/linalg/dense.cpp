// Every LAPACK call runs on one thread. Large operations recurse on halves, down to the triangles
// of simd/triangle_loops.hpp. That puts nearly all their work in matrix products, and those are cut
// into tiles for Locum's threads. The cuts depend on the sizes alone, so results do not depend on
// the number of threads.
#include "linalg/dense.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "base/context.hpp"
#include "base/text.hpp"
#include "linalg/lapack.hpp"
#include "simd/triangle_loops.hpp"

namespace locum::detail {
namespace {

/// An argument that Fortran takes by address; it lives until the end of the call.
template <class Value>
struct Address {
  Value value;
  operator const Value*() const { return &value; }
};
Address<int> size(Index value) { return {static_cast<int>(value)}; }
Address<double> number(double value) { return {value}; }
Address<char> flag(Op op) { return {static_cast<char>(op)}; }

template <class View>
Address<int> stride(const View& a) {
  return size(std::max({a.outerStride(), a.rows(), Index{1}}));
}

/// A tile's side. Each tile packs its operands again, which at this size costs a few percent.
constexpr Index tile_side = 384;
/// Triangles up to this side go to LAPACK whole. Its triangular kernels are slower than dgemm.
constexpr Index leaf_side = 64;
/// Those up to this side go to the vector loops whole: packed, they fill a second-level cache.
constexpr Index packed_side = 528;
/// Up to so many vectors take a pass each over a triangle, which is quicker than packing it.
constexpr Index most_single_vectors = 2;
/// A product with fewer multiplications than this is over before the BLAS has begun.
constexpr Index tiny_product = 512;
constexpr double nanoseconds_per_flop = 0.03;

/// The call that this operation belongs to, with the BLAS held to one thread.
Context serial_call() {
  Context call = Context::current();
  call.hold(lapack().threads);
  return call;
}

/// A range in nearly equal pieces of at most `tile_side`, which start at multiples of 8.
struct Pieces {
  explicit Pieces(Index whole) : total(whole), number((whole + tile_side - 1) / tile_side) {}
  Index first(Index piece) const {
    return piece == number ? total : piece * total / number / 8 * 8;
  }
  Index length(Index piece) const { return first(piece + 1) - first(piece); }

  Index total, number;
};

template <class Work>
void each_tile(Index tiles, double flops, const Work& work) {
  const Context call = serial_call();
  if (tiles == 1) return work(0);
  call.parallel_for(tiles, nanoseconds_per_flop * flops / real(tiles), [&](Index begin, Index end) {
    for (Index tile = begin; tile < end; ++tile) work(tile);
  });
}

Index first_half(Index n) { return n / 16 * 8; }

/// Where row `first` of the operand starts, once it is transposed or not.
const double* from_row(ConstMatrixRef a, Op op, Index first) {
  return a.data() + first * (op == Op::plain ? 1 : a.outerStride());
}

Op opposite(Op op) { return op == Op::plain ? Op::transposed : Op::plain; }

simd::Lower<double> lower_of(MatrixRef a) { return {a.data(), a.rows(), a.outerStride()}; }
simd::Lower<const double> factor_of(ConstMatrixRef a) {
  return {a.data(), a.rows(), a.outerStride()};
}
Vector work_for(Index side) { return Vector(simd::triangle_loops().work_size(side)); }

/// A triangular matrix, and how it acts on another.
struct Triangle {
  enum Side : char { left = 'L', right = 'R' };
  enum Shape : int { lower, unit_lower, upper };
  Side side;
  Op op;
  Shape shape = lower;
};

/// b ← T⁻¹ b or b T⁻¹ if `solve`, and else T b or b T, on one strip of b.
void act_on_strip(Triangle how, bool solve, ConstMatrixRef a, MatrixRef b) {
  const Index n = a.rows(), top = first_half(n), rest = n - top;
  const bool left = how.side == Triangle::left, upper = how.shape == Triangle::upper;
  if (solve && n <= packed_side && how.shape == Triangle::lower && left == (how.op == Op::plain)) {
    const simd::Vectors all = left ? simd::Vectors{b.data(), b.cols(), b.outerStride(), 1}
                                   : simd::Vectors{b.data(), b.rows(), 1, b.outerStride()};
    return simd::triangle_loops().solve(factor_of(a), all, work_for(n).data());
  }
  if (n <= leaf_side) {
    (solve ? lapack().dtrsm : lapack().dtrmm)(left ? "L" : "R", upper ? "U" : "L", flag(how.op),
                                              how.shape == Triangle::unit_lower ? "U" : "N",
                                              size(b.rows()), size(b.cols()), number(1), a.data(),
                                              stride(a), b.data(), stride(b));
    return;
  }
  // One half of b, the source, enters the other's result through the off-diagonal block.
  const bool forwards = (upper == (how.op == Op::transposed)) == left;
  const auto half = [&](bool first) {
    const Index start = first ? 0 : top, length = first ? top : rest;
    return left ? b.block(start, 0, length, b.cols()) : b.block(0, start, b.rows(), length);
  };
  const auto recurse = [&](bool first) {
    act_on_strip(how, solve, first ? a.topLeftCorner(top, top) : a.bottomRightCorner(rest, rest),
                 half(first));
  };
  const auto coupling = upper ? a.topRightCorner(top, rest) : a.bottomLeftCorner(rest, top);
  recurse(solve == forwards);
  if (left) {
    add_product(half(!forwards), solve ? -1 : 1, coupling, how.op, half(forwards), Op::plain);
  } else {
    add_product(half(!forwards), solve ? -1 : 1, half(forwards), Op::plain, coupling, how.op);
  }
  recurse(solve != forwards);
}

void act(Triangle how, bool solve, ConstMatrixRef a, MatrixRef b) {
  if (b.size() == 0) return;
  const bool left = how.side == Triangle::left;
  const Pieces strips(left ? b.cols() : b.rows());
  each_tile(strips.number, real(a.rows()) * real(b.size()), [&](Index s) {
    const Index first = strips.first(s), length = strips.length(s);
    act_on_strip(how, solve, a,
                 left ? b.block(0, first, b.rows(), length) : b.block(first, 0, length, b.cols()));
  });
}

void divide(Triangle how, ConstMatrixRef a, MatrixRef b) { act(how, true, a, b); }
void multiply(Triangle how, ConstMatrixRef a, MatrixRef b) { act(how, false, a, b); }

void add_tiny_product(MatrixRef c, double scale, ConstMatrixRef a, Op op_a, ConstMatrixRef b,
                      Op op_b) {
  const Index inner = op_a == Op::plain ? a.cols() : a.rows();
  const Index along_a = op_a == Op::plain ? a.outerStride() : 1;
  const Index along_b = op_b == Op::plain ? 1 : b.outerStride();
  for (Index j = 0; j < c.cols(); ++j) {
    for (Index i = 0; i < c.rows(); ++i) {
      const double *row = from_row(a, op_a, i), *column = from_row(b, opposite(op_b), j);
      double total = 0;
      for (Index k = 0; k < inner; ++k) total += row[k * along_a] * column[k * along_b];
      c(i, j) += scale * total;
    }
  }
}

/// L ← LᵀL.
void square_lower(MatrixRef lower) {
  const Index n = lower.rows(), top = first_half(n), rest = n - top;
  if (n <= leaf_side) {
    int info = 0;
    return lapack().dlauum("L", size(n), lower.data(), stride(lower), &info);
  }
  auto first = lower.topLeftCorner(top, top), last = lower.bottomRightCorner(rest, rest);
  auto coupling = lower.bottomLeftCorner(rest, top);
  square_lower(first);
  add_gram(first, 1, coupling, Op::transposed);
  multiply({Triangle::left, Op::transposed}, last, coupling);
  square_lower(last);
}

/// Swaps row i with row pivots[i] - 1, for i from `first` to before `last`.
void swap_rows(MatrixRef a, const int* pivots, Index first, Index last) {
  Context::current().parallel_for(a.cols(), 2 * real(last - first), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      for (Index i = first; i < last; ++i) std::swap(a(i, j), a(pivots[i] - 1, j));
    }
  });
}

/// LU with partial pivoting of a matrix that is no wider than tall; false at a zero pivot.
bool factorise_lu(MatrixRef a, int* pivots) {
  const Index m = a.rows(), n = a.cols(), top = first_half(n), rest = n - top;
  if (n <= leaf_side) {
    int info = 0;
    lapack().dgetrf(size(m), size(n), a.data(), stride(a), pivots, &info);
    return info == 0;
  }
  const bool first = factorise_lu(a.leftCols(top), pivots);
  swap_rows(a.rightCols(rest), pivots, 0, top);
  divide({Triangle::left, Op::plain, Triangle::unit_lower}, a.topLeftCorner(top, top),
         a.topRightCorner(top, rest));
  add_product(a.bottomRightCorner(m - top, rest), -1, a.bottomLeftCorner(m - top, top), Op::plain,
              a.topRightCorner(top, rest), Op::plain);
  const bool second = factorise_lu(a.bottomRightCorner(m - top, rest), pivots + top);
  for (Index i = top; i < n; ++i) pivots[i] += static_cast<int>(top);
  swap_rows(a.leftCols(top), pivots, top, n);
  return first && second;
}

/// LAPACK counts its workspace in 32 bits, and overflows in silence when asked for the size.
void require_countable(double workspace, Index rows, Index cols) {
  if (workspace <= std::numeric_limits<int>::max()) return;
  throw TooLargeError(text("decomposing a matrix of ", rows, " by ", cols,
                           " needs more workspace than LAPACK can count; use fewer points, outputs "
                           "or polynomial terms"));
}

/// Given an infinity, LAPACK's eigenvalue and singular value solvers print, and some end the
/// program.
void require_solvable(ConstMatrixRef a) {
  if (!a.allFinite()) throw NumericalError("a matrix is not finite; the data may overflow");
}

}  // namespace

void add_product(MatrixRef c, double scale, ConstMatrixRef a, Op op_a, ConstMatrixRef b, Op op_b) {
  const Index inner = op_a == Op::plain ? a.cols() : a.rows();
  if (c.size() == 0 || inner == 0) return;
  if (c.size() * inner < tiny_product) return add_tiny_product(c, scale, a, op_a, b, op_b);
  const Pieces rows(c.rows()), cols(c.cols());
  each_tile(rows.number * cols.number, 2 * real(inner) * real(c.size()), [&](Index tile) {
    const Index i = tile % rows.number, j = tile / rows.number;
    lapack().dgemm(flag(op_a), flag(op_b), size(rows.length(i)), size(cols.length(j)), size(inner),
                   number(scale), from_row(a, op_a, rows.first(i)), stride(a),
                   from_row(b, opposite(op_b), cols.first(j)), stride(b), number(1),
                   &c(rows.first(i), cols.first(j)), stride(c));
  });
}

Matrix product(ConstMatrixRef a, Op op_a, ConstMatrixRef b, Op op_b) {
  Matrix c = Matrix::Zero(op_a == Op::plain ? a.rows() : a.cols(),
                          op_b == Op::plain ? b.cols() : b.rows());
  add_product(c, 1, a, op_a, b, op_b);
  return c;
}

void add_gram(MatrixRef c, double scale, ConstMatrixRef a, Op op) {
  if (a.size() == 0) return;
  const Index inner = op == Op::plain ? a.cols() : a.rows();
  if (op == Op::plain && inner == 1)
    return simd::triangle_loops().add_outer(lower_of(c), scale, a.data());
  const Pieces sides(c.rows());
  each_tile(sides.number * sides.number, real(inner) * real(c.size()), [&](Index tile) {
    const Index i = tile % sides.number, j = tile / sides.number;
    const double* rows = from_row(a, op, sides.first(i));
    double* out = &c(sides.first(i), sides.first(j));
    if (i == j) {
      lapack().dsyrk("L", flag(op), size(sides.length(i)), size(inner), number(scale), rows,
                     stride(a), number(1), out, stride(c));
    } else if (i > j) {
      lapack().dgemm(flag(op), flag(opposite(op)), size(sides.length(i)), size(sides.length(j)),
                     size(inner), number(scale), rows, stride(a), from_row(a, op, sides.first(j)),
                     stride(a), number(1), out, stride(c));
    }
  });
}

void mirror_lower(MatrixRef a) {
  constexpr Index block = 32;
  for (Index first = 0; first < a.rows(); first += block) {
    for (Index i = first + 1; i < a.rows(); ++i) {
      for (Index j = first; j < std::min(first + block, i); ++j) a(j, i) = a(i, j);
    }
  }
}

bool cholesky(MatrixRef a) {
  const Index n = a.rows(), top = first_half(n), rest = n - top;
  if (n <= packed_side) return simd::triangle_loops().cholesky(lower_of(a), work_for(n).data());
  const Context call = serial_call();
  if (!cholesky(a.topLeftCorner(top, top))) return false;
  solve_lower_on_right(a.topLeftCorner(top, top), a.bottomLeftCorner(rest, top), Op::transposed);
  add_gram(a.bottomRightCorner(rest, rest), -1, a.bottomLeftCorner(rest, top));
  return cholesky(a.bottomRightCorner(rest, rest));
}

void solve_lower(ConstMatrixRef lower, MatrixRef b, Op op) {
  if (b.cols() > most_single_vectors) return divide({Triangle::left, op}, lower, b);
  for (auto column : b.colwise())
    simd::triangle_loops().substitute(factor_of(lower), op == Op::transposed, column.data());
}

void solve_lower_on_right(ConstMatrixRef lower, MatrixRef b, Op op) {
  divide({Triangle::right, op}, lower, b);
}

void solve_cholesky(ConstMatrixRef lower, MatrixRef b) {
  solve_lower(lower, b);
  solve_lower(lower, b, Op::transposed);
}

void invert_lower(MatrixRef lower) {
  const Index n = lower.rows(), top = first_half(n), rest = n - top;
  if (n <= packed_side)
    return simd::triangle_loops().invert(lower_of(lower), false, work_for(n).data());
  const Context call = serial_call();
  auto first = lower.topLeftCorner(top, top), last = lower.bottomRightCorner(rest, rest);
  each_tile(2, real(n * n) * real(n) / 12,
            [&](Index half) { invert_lower(half == 0 ? first : last); });
  auto coupling = lower.bottomLeftCorner(rest, top);
  multiply({Triangle::right, Op::plain}, first, coupling);
  multiply({Triangle::left, Op::plain}, last, coupling);
  coupling *= -1;
}

void invert_cholesky(MatrixRef lower) {
  if (lower.rows() <= packed_side)
    return simd::triangle_loops().invert(lower_of(lower), true, work_for(lower.rows()).data());
  const Context call = serial_call();
  invert_lower(lower);
  square_lower(lower);
}

Lu::Lu(Matrix a) : factors_(std::move(a)), pivots_(factors_.rows()) {
  if (factors_.size() == 0) return;
  const Context call = serial_call();
  singular_ = !factorise_lu(factors_, pivots_.data()) || !factors_.diagonal().allFinite();
}

Matrix Lu::solve(Matrix b) const {
  swap_rows(b, pivots_.data(), 0, b.rows());
  divide({Triangle::left, Op::plain, Triangle::unit_lower}, factors_, b);
  divide({Triangle::left, Op::plain, Triangle::upper}, factors_, b);
  return b;
}

std::vector<Matrix> Lu::inverse_blocks(const Indices& ends) && {
  // With P A = L U, entry (i, j) of A⁻¹ is column i of U⁻ᵀ times column place[j] of L⁻¹.
  const Index n = factors_.rows();
  Matrix upper = factors_.transpose();
  factors_.diagonal().setOnes();
  invert_lower(upper);
  invert_lower(factors_);
  Indices row_at = sequence(0, n), place(n);
  for (Index i = 0; i < n; ++i) std::swap(row_at[i], row_at[pivots_[i] - 1]);
  for (Index i = 0; i < n; ++i) place[row_at[i]] = i;

  std::vector<Matrix> blocks;
  for (Index b = 0; b + 1 < count(ends); ++b) {
    const Index first = ends[b], size = ends[b + 1] - first;
    blocks.emplace_back(Matrix::NullaryExpr(size, size, [&](Index i, Index j) {
      const Index column = place[first + j], shared = n - std::max(first + i, column);
      return upper.col(first + i).tail(shared).dot(factors_.col(column).tail(shared));
    }));
  }
  return blocks;
}

Spectrum symmetric_eigen(Matrix a) {
  if (a.size() == 0) return {};
  require_countable(1 + 6 * real(a.rows()) + 2 * real(a.size()), a.rows(), a.cols());
  const Context call = serial_call();
  for (Index j = 0; j < a.cols(); ++j) require_solvable(a.col(j).tail(a.rows() - j));
  const Address<int> n = size(a.rows());
  Vector values(a.rows());
  int info = 0;
  double work_size = 0;
  int int_work_size = 0;
  lapack().dsyevd("V", "L", n, a.data(), n, values.data(), &work_size, size(-1), &int_work_size,
                  size(-1), &info);
  Vector work(static_cast<Index>(work_size));
  std::vector<int> int_work(int_work_size);
  lapack().dsyevd("V", "L", n, a.data(), n, values.data(), work.data(), size(work.size()),
                  int_work.data(), size(int_work_size), &info);
  if (info != 0) throw NumericalError("an eigenvalue solve failed; the data may overflow");
  return {values.reverse(), a.rowwise().reverse()};
}

Svd truncated_svd(Matrix a, double cutoff) {
  const Index m = a.rows(), n = a.cols(), most = std::min(m, n);
  require_countable(4 * square(real(most)) + 7 * real(most) + 64 * real(m + n), m, n);
  // The commonest case, a constant trend. Squares that overflow or underflow are left to LAPACK.
  if (const double norm = n == 1 ? a.norm() : 0; norm > 1e-100 && norm < 1e100)
    return {a / norm, Vector::Constant(1, norm), Matrix::Ones(1, 1)};
  const Context serial = serial_call();
  Matrix u(m, most), vt(most, n);
  Vector values(most);
  if (most == 0) return {u, values, vt.transpose()};
  require_solvable(a);
  std::vector<int> int_work(8 * most);
  int info = 0;
  const auto call = [&](double* work, Index work_size) {
    lapack().dgesdd("S", size(m), size(n), a.data(), size(m), values.data(), u.data(), size(m),
                    vt.data(), size(most), work, size(work_size), int_work.data(), &info);
  };
  double work_size = 0;
  call(&work_size, -1);
  Vector work(static_cast<Index>(work_size));
  call(work.data(), work.size());
  if (info != 0) throw NumericalError("a singular value solve failed; the data may overflow");
  const Index rank = (values.array() > cutoff * values[0]).count();
  return {u.leftCols(rank), values.head(rank), vt.topRows(rank).transpose()};
}

}  // namespace locum::detail
