#include "search/slope_check.hpp"

#include <algorithm>

namespace locum::detail {

Indices drop_contrary_slopes(std::vector<Trial>& trials) {
  // Later runs are so close that noise in the values may decide.
  constexpr Index most_checked = 25;
  std::vector<const Trial*> known;
  for (const Trial& trial : trials) {
    if (trial.slopes.size() > 0 && count(known) < most_checked) known.push_back(&trial);
  }
  if (known.empty()) return {};
  Eigen::ArrayXd agreed = Eigen::ArrayXd::Zero(known[0]->y.size()), denied = agreed;
  for (auto later = known.begin() + 1; later != known.end(); ++later) {
    const Trial& to = **later;
    const Trial& from = **std::min_element(known.begin(), later, [&](auto* a, auto* b) {
      return (a->x - to.x).squaredNorm() < (b->x - to.x).squaredNorm();
    });
    // A pair counts if both its ends say the same. One with a NaN does not.
    const Vector move = to.x - from.x;
    const Eigen::ArrayXd rise = (to.y - from.y).array().sign();
    const Eigen::ArrayXd first = rise * from.slopes.transpose().lazyProduct(move).array();
    const Eigen::ArrayXd last = rise * to.slopes.transpose().lazyProduct(move).array();
    agreed += (first > 0 && last > 0).cast<double>();
    denied += (first < 0 && last < 0).cast<double>();
  }
  Indices contrary;
  for (Index c = 0; c < denied.size(); ++c) {
    if (denied[c] >= 5 && denied[c] > 5 * agreed[c]) contrary.push_back(c);
  }
  for (Trial& trial : trials) {
    if (trial.slopes.size() == 0) continue;
    for (const Index c : contrary) trial.slopes.col(c).setConstant(not_known);
    if (!trial.slopes.array().isFinite().any()) trial.slopes.resize(0, 0);
  }
  return contrary;
}

}  // namespace locum::detail
