#include "process/posterior.hpp"

#include <utility>

#include "geometry/neighbours.hpp"

namespace locum::detail {

Posterior::Posterior(Prior prior, const Observations& observations, Scale scale, double jitter)
    : prior_(std::move(prior)),
      observations_(observations.places()),
      scale_(std::move(scale)),
      jitter_(jitter) {}

Posterior::Posterior(Process process, Scale scale)
    : Posterior(process.prior(), process.observations(), std::move(scale), process.jitter()) {
  process_ = new Process(std::move(process));
}

Posterior::~Posterior() { delete process_.load(); }

const Process& Posterior::process(const Context& context) const {
  const Process* kept = process_.load();
  if (kept != nullptr) return *kept;
  auto fresh = std::make_unique<const Process>(prior_, observations_, context, jitter_);
  return process_.compare_exchange_strong(kept, fresh.get()) ? *fresh.release() : *kept;
}

std::shared_ptr<const Posterior> Posterior::widened(double factor) const {
  const Scale wider{factor * scale_.variances, false, scale_.noise_share / factor};
  const Process* kept = process_.load();
  return kept != nullptr ? std::make_shared<Posterior>(*kept, wider)
                         : std::make_shared<Posterior>(prior_, observations_, wider, jitter_);
}

std::shared_ptr<const Posterior> Posterior::also_knowing(const RowMatrix& points) const {
  const KdTree tree(observations_.x);
  Indices fresh;
  for (Index i = 0; i < points.rows(); ++i) {
    const bool room = observations_.size() + count(fresh) < most_observations;
    if (room && tree.nearest(points.row(i).data(), 1, 1e-12).empty()) fresh.push_back(i);
  }
  return std::make_shared<Posterior>(
      prior_, observations_.followed_by(Observations::at(points(fresh, every))), scale_);
}

void Posterior::write(Writer& writer) const {
  prior_.basis.write(writer);
  writer.number(prior_.nugget);
  writer.matrix(prior_.gradient_nugget);
  writer.number(prior_.coupling);
  writer.integer(prior_.degree);
  observations_.write(writer);
  writer.matrix(scale_.variances);
  writer.integer(scale_.profiled ? 1 : 0);
  writer.number(scale_.noise_share);
  writer.number(prior_.gain);
  writer.number(jitter_);
  writer.no_extensions();
}

std::shared_ptr<const Posterior> Posterior::read(Reader& reader, Index dimension, Index outputs) {
  Prior prior{Basis::read(reader, dimension), reader.number(), reader.vector(dimension),
              reader.number()};
  prior.degree = static_cast<int>(reader.integer(-1, Monomials::highest_degree));
  const Observations observations = Observations::read(reader, dimension, most_observations);
  Scale scale{reader.vector(outputs)};
  double jitter = 0;
  if (reader.version() >= 2) {
    scale.profiled = reader.flag();
    scale.noise_share = reader.number();
    prior.gain = reader.number();
    jitter = reader.number();
  }
  reader.no_extensions();
  Reader::expect(prior.nugget >= 0 && prior.gradient_nugget.minCoeff() >= 0 && prior.gain > 0 &&
                     scale.noise_share >= 0 && scale.variances.minCoeff() >= 0 &&
                     (jitter == 0 || jitter >= 1e-16) &&
                     Monomials::size(dimension, prior.degree) <= real(most_observations),
                 "a variance is out of range");
  return std::make_shared<Posterior>(std::move(prior), observations, std::move(scale), jitter);
}

}  // namespace locum::detail
