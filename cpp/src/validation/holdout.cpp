#include "validation/holdout.hpp"

#include <algorithm>
#include <map>

namespace locum::detail {

Holdout Holdout::at(const Indices& sites) const {
  Holdout part{kind, {}, weight(sites), carry, dimension};
  for (const Index i : sites) part.group.push_back(group[i]);
  return part;
}

std::vector<Indices> Holdout::groups() const {
  std::map<Index, Indices> members;
  for (Index i = 0; i < count(group); ++i) {
    if (group[i] >= 0) members[group[i]].push_back(i);
  }
  std::vector<Indices> lists;
  // One group alone cannot be left out of itself.
  for (auto& entry : members) {
    if (entry.second.size() < group.size()) lists.push_back(std::move(entry.second));
  }
  return lists;
}

std::vector<Indices> Holdout::folds(Index most) const {
  const std::vector<Indices> lists = groups();
  std::vector<Indices> merged(std::min(most, count(lists)));
  for (Index g = 0; g < count(lists); ++g) {
    Indices& fold = merged[g % count(merged)];
    fold.insert(fold.end(), lists[g].begin(), lists[g].end());
  }
  return merged;
}

Eigen::ArrayXd Holdout::mean_squares(const Matrix& residuals) const {
  Eigen::ArrayXd means(residuals.cols());
  for (Index o = 0; o < residuals.cols(); ++o) {
    const Eigen::ArrayXd known = residuals.col(o).array().isNaN().select(0, weight.array());
    means[o] = (known > 0).select(known * residuals.col(o).array().square(), 0).sum() / known.sum();
  }
  return means;
}

}  // namespace locum::detail
