// cpp_caller MODEL  reads a count and that many points, and prints the model's column names, then
//                   for each point: predict, gradient, evaluate's two results, and std if any.
// cpp_caller --fit  fits and saves every kind of model, each with its predictions at its own
//                   points shifted by 0.01, then prints the error of a Helmholtz product.
#include <fstream>
#include <iostream>
#include <locum/locum.hpp>

#include "../cpp/model_kinds.hpp"

namespace {

const Eigen::IOFormat exact(17, Eigen::DontAlignCols);

void call(const locum::Model& model) {
  const locum::Index d = model.inputs(), k = model.outputs();
  locum::Index n = 0;
  std::cin >> n;
  Eigen::MatrixXd points(n, d);
  for (double& value : points.reshaped<Eigen::RowMajor>()) std::cin >> value;

  const locum::Labels& labels = model.labels();
  for (const std::string& name : labels.inputs) std::cout << name << ' ';
  for (const std::string& name : labels.outputs) {
    std::cout << (labels.complex ? "re_" + name + " im_" : "") << name << ' ';
  }
  const Eigen::MatrixXd values = model.predict(points), gradients = model.gradient(points);
  const Eigen::MatrixXd stds = model.has_std() ? model.std(points) : Eigen::MatrixXd(n, 0);
  for (locum::Index i = 0; i < n; ++i) {
    const Eigen::VectorXd point = points.row(i);
    Eigen::RowVectorXd row(2 * (k + k * d) + stds.cols());
    row.head(k) = values.row(i);
    row.segment(k, k * d) = gradients.row(i);
    model.evaluate(point.data(), &row[k + k * d], &row[2 * k + k * d]);
    row.tail(stds.cols()) = stds.row(i);
    std::cout << '\n' << row.format(exact);
  }
}

void fit_every_kind() {
  for (const auto& [name, model] : locum::test::model_kinds()) {
    model.save(name + ".locum");
    const Eigen::MatrixXd points = model.report().x.matrix().array() + 0.01;
    std::ofstream(name + ".txt") << model.predict(points).format(exact);
  }
}

double helmholtz_error() {
  const Eigen::MatrixXd points = locum::test::spread(600, 3);
  const double wavenumber = 3;
  const locum::green::ComplexVector ones(points.rows(), 1.0);
  const auto product = locum::green::HelmholtzOperator(points, wavenumber).apply(ones);
  std::complex<double> first = 0;
  for (locum::Index j = 1; j < points.rows(); ++j) {
    const double r = (points.row(j) - points.row(0)).norm();
    first += std::polar(1 / (4 * std::acos(-1.0) * r), -wavenumber * r);
  }
  return std::abs(product[0] / first - 1.0);
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) return 2;
  if (std::string(argv[1]) == "--fit") {
    fit_every_kind();
    std::cout << helmholtz_error();
  } else {
    call(locum::load(argv[1]));
  }
} catch (const locum::FormatError& error) {
  std::cerr << "FormatError: " << error.what();
  return 1;
} catch (const std::exception& error) {
  std::cerr << error.what();
  return 1;
}
