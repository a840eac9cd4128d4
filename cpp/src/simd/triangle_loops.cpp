// Factorising, inverting and solving with small triangles. Compiled once per instruction set.
//
// A matrix is packed in strips of `lanes` rows, a vector for each column. Cholesky's L Lᵀ = A, the
// inverse U Lᵀ = I and the solve X Lᵀ = B are then one recurrence along the strips, in blocks:
//
//   X(i, j) = (B(i, j) - Σ_{k < j} X(i, k) L(j, k)ᵀ) L(j, j)⁻ᵀ.
//
// Each tile of X stays in registers from its first term to its solve, and nothing is packed twice.
// See Frison and others, BLASFEO, ACM Trans. Math. Software 44 (2018).
#include "simd/triangle_loops.hpp"

#include "simd/vector.hpp"

namespace locum::detail::simd::LOCUM_LEVEL {
namespace {

/// The strips in a tile: as many as the registers hold beside the operands.
constexpr Index tall = lanes == 2 ? 4 : 3;

template <Index Strips>
struct Tile {
  Vec columns[Strips][lanes];

  /// Less Σ_k X(i, k) Y(j, k)ᵀ over columns [from, to), for strips of X and one of Y.
  LOCUM_INLINE void subtract(Vec* const* strips, const Vec* other, Index from, Index to) {
    const auto* entries = reinterpret_cast<const double*>(other);
    for (Index k = from; k < to; ++k) {
      Vec own[Strips];
      LOCUM_UNROLL for (Index s = 0; s < Strips; ++s) own[s] = strips[s][k];
      LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) {
        const Vec entry = splat(entries[k * lanes + c]);
        LOCUM_UNROLL for (Index s = 0; s < Strips; ++s) columns[s][c] -= own[s] * entry;
      }
    }
  }
};

LOCUM_INLINE Index blocks_in(Index size) { return (size + lanes - 1) / lanes; }

LOCUM_INLINE Vec* aligned(double* work) {
  const auto past = reinterpret_cast<std::size_t>(work) % sizeof(Vec) / sizeof(double);
  return reinterpret_cast<Vec*>(work + (lanes - past));
}

/// A lower triangle in strips, padded with the identity.
class Packed {
 public:
  Packed(Lower<const double> from, double* work)
      : blocks_(blocks_in(from.size)), start_(aligned(work)) {
    for (Index j = 0; j < blocks_; ++j) {
      for (Index i = j; i < blocks_; ++i) {
        Vec* block = strip(i) + j * lanes;
        const double* corner = from.data + (i + j * from.stride) * lanes;
        const Index height = from.size - i * lanes;
        if (i > j && height >= lanes) {
          LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) block[c] = load(corner + c * from.stride);
          continue;
        }
        for (Index c = 0; c < lanes; ++c) {
          block[c] = Vec{};
          if (i == j) block[c][c] = 1;
          for (Index r = i == j ? c : 0; r < lanes && r < height; ++r)
            block[c][r] = corner[r + c * from.stride];
        }
      }
    }
  }

  Index blocks() const { return blocks_; }
  Vec* strip(Index i) const { return start_ + lanes * i * (i + 1) / 2; }
  /// One over the diagonal of a factor's block.
  Vec& reciprocals(Index i) const { return strip(blocks_)[i]; }
  /// The first vector that is free.
  Vec* end() const { return strip(blocks_) + blocks_; }

  void find_reciprocals() const {
    for (Index i = 0; i < blocks_; ++i) {
      Vec diagonal;
      for (Index c = 0; c < lanes; ++c) diagonal[c] = strip(i)[i * lanes + c][c];
      reciprocals(i) = 1 / diagonal;
    }
  }

 private:
  Index blocks_;
  Vec* start_;
};

/// Writes what block (i, j) has within the triangle.
LOCUM_INLINE void put_block(const Vec* block, Index i, Index j, Lower<double> to) {
  double* corner = to.data + (i + j * to.stride) * lanes;
  const Index height = to.size - i * lanes;
  if (i > j && height >= lanes) {
    LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) store(corner + c * to.stride, block[c]);
    return;
  }
  for (Index c = 0; i >= j && c < lanes; ++c) {
    for (Index r = i == j ? c : 0; r < lanes && r < height; ++r)
      corner[r + c * to.stride] = block[c][r];
  }
}

/// The recurrence for blocks [first, last) of strips that are zero before block `zeros`.
template <Index Strips>
[[gnu::flatten, gnu::noinline]] void solve_strips(const Packed& factor, Vec* const* strips,
                                                  Index zeros, Index first, Index last) {
  for (Index j = first; j < last; ++j) {
    Tile<Strips> tile;
    LOCUM_UNROLL for (Index s = 0; s < Strips; ++s) {
      LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) tile.columns[s][c] = strips[s][j * lanes + c];
    }
    tile.subtract(strips, factor.strip(j), zeros * lanes, j * lanes);
    const auto* diagonal = reinterpret_cast<const double*>(factor.strip(j) + j * lanes);
    const auto* reciprocals = reinterpret_cast<const double*>(&factor.reciprocals(j));
    LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) {
      LOCUM_UNROLL for (Index s = 0; s < Strips; ++s) {
        const Vec solved = tile.columns[s][c] * reciprocals[c];
        strips[s][j * lanes + c] = solved;
        LOCUM_UNROLL for (Index later = c + 1; later < lanes; ++later) {
          tile.columns[s][later] -= solved * diagonal[c * lanes + later];
        }
      }
    }
  }
}

/// The same for up to `tall` strips.
template <Index Most = tall>
void solve_some(Index count, const Packed& factor, Vec* const* strips, Index zeros, Index first,
                Index last) {
  if (count >= Most) return solve_strips<Most>(factor, strips, zeros, first, last);
  if constexpr (Most > 1) solve_some<Most - 1>(count, factor, strips, zeros, first, last);
}

[[gnu::flatten]] bool factorise_diagonal(const Packed& a, Index i) {
  Vec* const strip = a.strip(i);
  Tile<1> tile;
  Vec* block = tile.columns[0];
  LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) block[c] = strip[i * lanes + c];
  tile.subtract(&strip, strip, 0, i * lanes);
  LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) {
    const double pivot = block[c][c];
    if (!(pivot > 0) || !__builtin_isfinite(pivot)) return false;
    const double reciprocal = 1 / __builtin_sqrt(pivot);
    a.reciprocals(i)[c] = reciprocal;
    const Vec column = block[c] * reciprocal;
    strip[i * lanes + c] = column;
    LOCUM_UNROLL for (Index later = c + 1; later < lanes; ++later) {
      block[later] -= column * column[later];
    }
  }
  return true;
}

bool cholesky(Lower<double> a, double* work) {
  const Packed packed({a.data, a.size, a.stride}, work);
  const Index blocks = packed.blocks();
  for (Index top = 0; top < blocks; top += tall) {
    const Index count = blocks - top < tall ? blocks - top : tall;
    Vec* strips[tall] = {};
    for (Index s = 0; s < count; ++s) strips[s] = packed.strip(top + s);
    solve_some(count, packed, strips, 0, 0, top);
    for (Index s = 0; s < count; ++s) {
      if (!factorise_diagonal(packed, top + s)) return false;
      solve_some(count - s - 1, packed, strips + s + 1, 0, top + s, top + s + 1);
    }
  }
  for (Index j = 0; j < blocks; ++j) {
    for (Index i = j; i < blocks; ++i) put_block(packed.strip(i) + j * lanes, i, j, a);
  }
  return true;
}

/// Rows `top` on of U Uᵀ, for a tile's strips of U. They are zero before block `top`.
[[gnu::flatten, gnu::noinline]] void put_gram(Vec* const* strips, Index top, const Vec* upper,
                                              Index blocks, Lower<double> out) {
  for (Index j = 0; j < top + tall && j < blocks; ++j) {
    Tile<tall> tile{};
    tile.subtract(strips, upper + j * blocks * lanes, top * lanes, out.size);
    Vec sums[tall][lanes];
    LOCUM_UNROLL for (Index s = 0; s < tall; ++s) {
      LOCUM_UNROLL for (Index c = 0; c < lanes; ++c) sums[s][c] = -tile.columns[s][c];
    }
    for (Index s = 0; s < tall; ++s) put_block(sums[s], top + s, j, out);
  }
}

void invert(Lower<double> lower, bool squared, double* work) {
  const Packed factor({lower.data, lower.size, lower.stride}, work);
  factor.find_reciprocals();
  const Index blocks = factor.blocks(), width = blocks * lanes;
  Vec* upper = factor.end();
  for (Index top = 0; top < blocks; top += tall) {
    Vec* strips[tall];
    for (Index s = 0; s < tall; ++s) {
      strips[s] = upper + (top + s) * width;
      for (Index k = top * lanes; k < width; ++k) strips[s][k] = Vec{};
      for (Index c = 0; top + s < blocks && c < lanes; ++c) strips[s][(top + s) * lanes + c][c] = 1;
    }
    solve_some(blocks - top, factor, strips, top, top, blocks);
    if (squared) {
      put_gram(strips, top, upper, blocks, lower);
      continue;
    }
    for (Index j = top * lanes; j < (top + tall) * lanes && j < lower.size; ++j) {
      const double* row = reinterpret_cast<double*>(strips[j / lanes - top]) + j % lanes;
      for (Index i = j; i < lower.size; ++i) lower.data[i + j * lower.stride] = row[i * lanes];
    }
  }
}

void solve(Lower<const double> lower, Vectors all, double* work) {
  const Packed factor(lower, work);
  factor.find_reciprocals();
  const Index width = factor.blocks() * lanes;
  Vec* strips[tall];
  for (Index s = 0; s < tall; ++s) strips[s] = factor.end() + s * width;
  for (Index first = 0; first < all.count; first += tall * lanes) {
    const Index count = all.count - first < tall * lanes ? all.count - first : tall * lanes;
    const auto each_entry = [&](auto copy) {
      for (Index s = 0; s * lanes < count; ++s) {
        const Index height = count - s * lanes;
        double* given = all.data + (first + s * lanes) * all.between;
        auto* packed = reinterpret_cast<double*>(strips[s]);
        for (Index k = 0; k < lower.size; ++k, given += all.within, packed += lanes) {
          LOCUM_UNROLL for (Index r = 0; r < lanes; ++r) {
            if (r < height) copy(given[r * all.between], packed[r]);
          }
        }
      }
    };
    for (Index s = 0; s * lanes < count; ++s) {
      for (Index k = count - s * lanes < lanes ? 0 : lower.size; k < width; ++k)
        strips[s][k] = Vec{};
    }
    each_entry([](const double& given, double& packed) { packed = given; });
    solve_some(blocks_in(count), factor, strips, 0, 0, factor.blocks());
    each_entry([](double& given, const double& packed) { given = packed; });
  }
}

/// Columns that are taken at once, which shares the passes over b.
constexpr Index together = 4;

/// One step of either substitution, on columns [j, j + Width).
template <Index Width>
LOCUM_INLINE void substitute_columns(Lower<const double> lower, bool transposed, Index j,
                                     double* b) {
  const double* columns = lower.data + j * lower.stride;
  const auto entry = [&](Index i, Index c) { return columns + i + c * lower.stride; };
  const Index below = j + Width, whole = below + (lower.size - below) / lanes * lanes;
  double x[Width], reciprocals[Width];
  LOCUM_UNROLL for (Index c = 0; c < Width; ++c) {
    x[c] = b[j + c];
    reciprocals[c] = 1 / *entry(j + c, c);
  }
  if (transposed) {
    Vec dots[Width] = {};
    for (Index i = below; i < whole; i += lanes) {
      LOCUM_UNROLL for (Index c = 0; c < Width; ++c) dots[c] += load(entry(i, c)) * load(b + i);
    }
    LOCUM_UNROLL for (Index c = Width - 1; c >= 0; --c) {
      x[c] -= sum(dots[c]);
      for (Index i = whole; i < lower.size; ++i) x[c] -= *entry(i, c) * b[i];
      LOCUM_UNROLL for (Index r = c + 1; r < Width; ++r) x[c] -= *entry(j + r, c) * x[r];
      b[j + c] = x[c] *= reciprocals[c];
    }
    return;
  }
  LOCUM_UNROLL for (Index c = 0; c < Width; ++c) {
    b[j + c] = x[c] *= reciprocals[c];
    LOCUM_UNROLL for (Index r = c + 1; r < Width; ++r) x[r] -= *entry(j + r, c) * x[c];
  }
  for (Index i = below; i < whole; i += lanes) {
    Vec rest = load(b + i);
    LOCUM_UNROLL for (Index c = 0; c < Width; ++c) rest -= load(entry(i, c)) * x[c];
    store(b + i, rest);
  }
  for (Index i = whole; i < lower.size; ++i) {
    LOCUM_UNROLL for (Index c = 0; c < Width; ++c) b[i] -= *entry(i, c) * x[c];
  }
}

[[gnu::flatten]] void substitute(Lower<const double> lower, bool transposed, double* b) {
  const Index odd = lower.size % together;
  if (transposed) {
    for (Index j = lower.size - together; j >= odd; j -= together)
      substitute_columns<together>(lower, true, j, b);
    for (Index j = odd - 1; j >= 0; --j) substitute_columns<1>(lower, true, j, b);
    return;
  }
  for (Index j = 0; j < odd; ++j) substitute_columns<1>(lower, false, j, b);
  for (Index j = odd; j < lower.size; j += together)
    substitute_columns<together>(lower, false, j, b);
}

void add_outer(Lower<double> a, double scale, const double* b) {
  for (Index j = 0; j < a.size; ++j) {
    double* column = a.data + j * a.stride;
    const double factor = scale * b[j];
    Index i = j;
    for (; i + lanes <= a.size; i += lanes)
      store(column + i, load(column + i) + factor * load(b + i));
    for (; i < a.size; ++i) column[i] += factor * b[i];
  }
}

/// The factor, its reciprocals, the strips of an inverse, and room to align them.
Index work_size(Index size) {
  const Index blocks = blocks_in(size);
  return lanes *
         (lanes * blocks * (blocks + 1) / 2 + blocks + (blocks + tall) * blocks * lanes + 1);
}

}  // namespace

const TriangleLoops triangle_table{work_size, cholesky, invert, solve, substitute, add_outer};

}  // namespace locum::detail::simd::LOCUM_LEVEL
