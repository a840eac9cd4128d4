// A capsule falls from 20 km, with its drag from a model that fit_drag.py saved.
// Each backward Euler step is solved by Newton's method, which needs the model's gradient.
#include <array>
#include <cmath>
#include <cstdio>
#include <locum/locum.hpp>

namespace {

constexpr double gravity = 9.81, step = 0.001;
// A model's values are smooth to about seven digits, so the tolerance asks for no more.
constexpr double tolerance = 1e-6;
constexpr int most_iterations = 20;

struct State {
  double altitude, speed;
};

State advance(const locum::Model& model, State now) {
  double speed = now.speed;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const std::array point{now.altitude - step * speed, speed};
    double drag = 0;
    std::array<double, 2> gradient{};
    model.evaluate(point.data(), &drag, gradient.data());
    const double residual = speed - now.speed - step * (gravity - drag);
    const double change = residual / (1 + step * (gradient[1] - step * gradient[0]));
    speed -= change;
    if (std::abs(change) < tolerance) break;
  }
  return {now.altitude - step * speed, speed};
}

}  // namespace

int main(int argc, char** argv) try {
  const locum::Model model = locum::load(argc > 1 ? argv[1] : "drag.locum");
  if (model.labels().inputs != std::vector<std::string>{"altitude", "speed"} ||
      model.outputs() != 1) {
    throw std::invalid_argument("the model must give drag from altitude and speed");
  }
  State state{20000, 400};
  int steps = 0;
  for (; state.altitude > 0; ++steps) state = advance(model, state);
  std::printf("lands after %.3f s at %.3f m/s\n", steps * step, state.speed);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
