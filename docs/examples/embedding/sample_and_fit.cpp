// Chooses where to run a simulation, fits it and saves branin.locum, with no Python.
#include <cmath>
#include <cstdio>
#include <locum/locum.hpp>

namespace {

/// Branin's function, for each row. It stands in for an expensive solver.
Eigen::VectorXd simulate(const Eigen::MatrixXd& points) {
  const double pi = std::acos(-1.0);
  const auto a = points.col(0).array(), b = points.col(1).array();
  return (b - 5.1 / (4 * pi * pi) * a * a + 5 / pi * a - 6).square() +
         10 * (1 - 1 / (8 * pi)) * a.cos() + 10;
}

}  // namespace

int main() try {
  locum::Sampler sampler({{-5, 10}, {0, 15}});
  // The estimate is NaN until there are enough runs.
  while (sampler.runs().size() < 100 && !(sampler.error() < 0.005)) {
    const Eigen::MatrixXd points = sampler.ask(4);
    sampler.tell(points, simulate(points));
  }

  locum::ModelOptions options;
  options.labels.inputs = {"a", "b"};
  options.labels.outputs = {"branin"};
  const locum::Model model = sampler.model(options);
  for (const std::string& warning : model.report().warnings) {
    std::fprintf(stderr, "warning: %s\n", warning.c_str());
  }
  model.save("branin.locum");

  Eigen::MatrixXd unseen = 7.5 * (Eigen::MatrixXd::Random(1000, 2).array() + 1);
  unseen.col(0).array() -= 5;
  const Eigen::VectorXd miss = model.predict(unseen) - simulate(unseen);
  std::printf("%zu runs, %s, RMS error %.4f\n", sampler.runs().size(),
              model.report().method.c_str(), miss.norm() / std::sqrt(1000.0));
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
