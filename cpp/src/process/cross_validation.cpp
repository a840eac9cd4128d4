// Dropping the observations I leaves the residuals (P_II)⁻¹ weights_I, with covariance (P_II)⁻¹.
// See Dubrule, Cross validation of kriging in a unique neighborhood, Math. Geology 15 (1983).
#include <algorithm>
#include <utility>

#include "process/process.hpp"

namespace locum::detail {

std::vector<Process::LeftOut> Process::leave_out(const Mean& mean,
                                                 const std::vector<Groups>& divisions,
                                                 const Context& context) && {
  // What is left of an observation's precision, once the trend is taken out, if it alone fixes it.
  constexpr double lost = 1e-12;
  const Layout& layout = observations_.layout;
  const Index size = layout.size();
  const Matrix of_trend = trend_part();
  invert_lower(lower_);

  const auto leave = [&](const Indices& group, LeftOut& out) {
    const Indices rows = layout.at(group);
    const Index width = count(rows), top = *std::min_element(rows.begin(), rows.end());
    Matrix columns = Matrix::Zero(size - top, width), block = Matrix::Zero(width, width);
    for (Index j = 0; j < width; ++j) {
      columns.col(j).tail(size - rows[j]) = lower_.col(rows[j]).tail(size - rows[j]);
    }
    add_gram(block, 1, columns, Op::transposed);
    const Vector before_trend = block.diagonal();
    add_gram(block, -1, Matrix(of_trend(rows, every)));
    add_gram(block, -1, Matrix(mean.coarse_part(rows, every)));
    if (!(block.diagonal().array() > lost * before_trend.array()).all() || !cholesky(block)) return;

    Matrix values = Matrix::Zero(width, count(group)), weights = mean.weights(rows, every);
    for (Index i = 0, j = 0; i < count(group); j += layout.width(group[i++])) values(j, i) = 1;
    solve_lower(block, values);
    solve_lower(block, weights);
    out.residuals(group, every) = product(values, Op::transposed, weights);
    out.variances(group) = values.colwise().squaredNorm();
  };

  std::vector<LeftOut> results;
  for (const Groups& groups : divisions) {
    LeftOut& out = results.emplace_back(
        LeftOut{Matrix::Constant(layout.sites(), mean.weights.cols(), not_known),
                Vector::Constant(layout.sites(), not_known)});
    const double width = real(size) / real(std::max<Index>(count(groups), 1));
    context.parallel_for(count(groups), 2e3 + real(size) * width * (1 + 0.05 * width),
                         [&](Index begin, Index end) {
                           for (Index g = begin; g < end; ++g) leave(groups[g], out);
                         });
  }
  return results;
}

Process::LeftOut Process::leave_one_out(const Mean& mean, const Context& context) && {
  Groups singles;
  for (Index i = 0; i < observations_.layout.sites(); ++i) singles.push_back({i});
  return std::move(*this).leave_out(mean, {singles}, context)[0];
}

}  // namespace locum::detail
