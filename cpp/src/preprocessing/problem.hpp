#pragma once

// The front door of every model: validates, scales and merges the data, then reports on the fit.

#include "fitting/fitted.hpp"
#include "locum/model.hpp"

namespace locum::detail {

/// What the front door must know of a method.
struct Method {
  const char* name;
  /// It has a constant term, so outputs can be centred.
  bool centred = true;
  /// The user asked for smoothing, so repeats that disagree are no surprise.
  bool expects_noise = false;
  bool has_std = false;
};

/// The user's data, and the clean samples made from them. It refers to `x` and `y`.
struct Problem {
  const Array& x;
  const Array& y;
  Method method;
  Labels labels;
  Samples samples;
  Indices site_of_row;
  /// Per scaled output, the mean square of rows about their site's mean.
  Vector replicate_variance;
  /// Only its notes and warnings are used.
  Fitted remarks;
};

/// Refuses data that no model can take. `gradients` may be empty.
void require_data(const Array& x, const Array& y, const Array& gradients, const Labels& labels);

/// Without a `frame`, the data's own is used.
Problem prepare(const Array& x, const Array& y, const Array& gradients, const Labels& labels,
                const Method& method, const Context& context,
                std::shared_ptr<const Frame> frame = nullptr);

/// Runs the fitter on the outputs that vary; the others need no parts.
Fitted fit_varying(const Samples& samples, const Fitter& fitter, const Context& context);

/// The model, with its report.
Model finish(const Problem& problem, Fitted fitted, const Context& context);

/// `prepare`, `fit_varying` and `finish`.
Model make_model(const Array& x, const Array& y, const Array& gradients,
                 const ModelOptions& options, const Method& method, const Fitter& fitter);

}  // namespace locum::detail
