#include "preprocessing/samples.hpp"

#include <algorithm>
#include <cmath>

namespace locum::detail {
namespace {

void drop_unknown_gradients(Samples& samples) {
  const auto unknown = [](const RowMatrix& gradient) { return gradient.array().isNaN().all(); };
  if (std::all_of(samples.gradients.begin(), samples.gradients.end(), unknown)) {
    samples.gradients.clear();
  }
}

}  // namespace

double known_rms(const Eigen::Ref<const Matrix>& values) {
  const auto unknown = values.array().isNaN();
  const Index known = values.size() - unknown.count();
  if (known == 0) return not_known;
  return std::sqrt(unknown.select(0, values.array().square()).sum() / real(known));
}

Index Samples::observations() const {
  return size() + (has_gradients() ? gradients[0].array().isFinite().count() : 0);
}

bool Samples::has_two_levels() const {
  return size() > 2 && (x.array().abs() > 0.5 - 1e-6).colwise().all().any();
}

Observations Samples::observed() const {
  Layout layout;
  for (Index i = 0; i < size(); ++i) {
    Indices axes;
    for (Index k = 0; has_gradients() && k < dimension(); ++k) {
      if (!std::isnan(gradients[0](i, k))) axes.push_back(k);
    }
    layout.add_site(axes);
  }
  Matrix data(layout.size(), outputs());
  for (Index o = 0; o < outputs(); ++o) {
    for (Index i = 0; i < size(); ++i) {
      data(layout.first[i], o) = y(i, o);
      for (Index r = layout.first[i] + 1; r < layout.first[i + 1]; ++r) {
        data(r, o) = gradients[o](i, layout.axis[r]);
      }
    }
  }
  return {x, counts, layout, data, coarse, noise.size() > 0 ? Vector(noise.col(0)) : Vector()};
}

Samples Samples::rows(const Indices& which) const {
  Samples part{x(which, every), y(which, every), {}, counts(which), frame, scale, zero,
               names,           complex};
  if (coarse.size() > 0) part.coarse = coarse(which, every);
  if (scatter.size() > 0) part.scatter = scatter(which, every);
  if (noise.size() > 0) part.noise = noise(which, every);
  part.known_noise = known_noise;
  part.has_own_axes = has_own_axes;
  for (const Holdout& holdout : holdouts) part.holdouts.push_back(holdout.at(which));
  for (const RowMatrix& gradient : gradients) {
    part.gradients.emplace_back(gradient(which, every));
  }
  drop_unknown_gradients(part);
  return part;
}

Samples Samples::columns(const Indices& which) const {
  Samples part{x, y(every, which), {}, counts, frame, scale(which), zero(which), {}, complex};
  if (coarse.size() > 0) part.coarse = coarse(every, which);
  if (scatter.size() > 0) part.scatter = scatter(every, which);
  if (noise.size() > 0) part.noise = noise(every, which);
  if (known_noise.size() > 0) part.known_noise = known_noise(which);
  part.has_own_axes = has_own_axes;
  part.holdouts = holdouts;
  for (const Index o : which) {
    part.names.push_back(names[o]);
    if (has_gradients()) part.gradients.push_back(gradients[o]);
  }
  drop_unknown_gradients(part);
  return part;
}

Samples Samples::without_gradients() const {
  return {x,       y,      {},      counts,   frame, scale,       zero,        names,
          complex, coarse, scatter, holdouts, noise, known_noise, has_own_axes};
}

std::vector<Indices> Samples::each_output() const {
  const Index width = complex ? 2 : 1;
  std::vector<Indices> groups;
  for (Index o = 0; o < outputs(); o += width) groups.push_back(sequence(o, o + width));
  return groups;
}

std::vector<Indices> Samples::by_known_gradients() const {
  std::vector<Indices> groups;
  for (Index o = 0; o < outputs(); ++o) {
    const auto same = std::find_if(groups.begin(), groups.end(), [&](const Indices& group) {
      return !has_gradients() ||
             (gradients[group[0]].array().isNaN() == gradients[o].array().isNaN()).all();
    });
    (same == groups.end() ? groups.emplace_back() : *same).push_back(o);
  }
  return groups;
}

}  // namespace locum::detail
