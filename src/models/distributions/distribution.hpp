// What the distributions share. Each is a small struct of its parameters, with three functions of expressions:
//
//   const Poisson counts{exp(log_mean)};
//   counts.density(x);    // The negative log density, for a likelihood.
//   counts.draw(noise);   // A new value, for a simulation.
//   counts.residual(x);   // With mean 0 and variance 1 if the model is right.
//
// A draw has no loop and no branch, so it is the same on every back end. Where the usual method repeats until a try
// is accepted, it makes a fixed number of tries, which all fail less than once in ten million draws.
#pragma once

#include <optional>

#include "inference/generator.hpp"

namespace shoal::models::distributions {

using symbolic::Expr;

/// In two parts, so that the second, which usually involves no state, can stay out of the search for the mode.
struct NegativeLogDensity {
  Expr kernel;
  Expr normaliser;

  [[nodiscard]] Expr total() const { return kernel + normaliser; }
};

/// The random numbers of one draw. Each that is asked for has a stream of its own, whose name follows from the first's.
class Noise {
 public:
  /// With a `pool`, standard() resamples it.
  Noise(inference::Generator& generator, inference::Generator::Stream first, std::optional<kernels::Range> pool = {})
      : generator_(generator), stream_(first), pool_(pool) {}

  Expr normal(double t3_fraction = 0.0) { return generator_.noise(next(), t3_fraction); }
  Expr uniform() { return generator_.uniform(next()); }
  Expr standard(double t3_fraction) { return pool_ ? generator_.resample(next(), *pool_) : normal(t3_fraction); }
  /// One for the whole year, whatever the age.
  Expr yearly_uniform() { return generator_.uniform({stream_.purpose, stream_.year, kNoAge}); }

 private:
  static constexpr int kNoAge = -2;
  static constexpr int kStride = 1024;  // Above any age or bin.

  inference::Generator::Stream next() { return {stream_.purpose, stream_.year, stream_.index + kStride * used_++}; }

  inference::Generator& generator_;
  inference::Generator::Stream stream_;
  std::optional<kernels::Range> pool_;
  int used_ = 0;
};

/// `condition` is 0 or 1. Both values must be finite.
inline Expr if_else(Expr condition, Expr yes, Expr no) { return condition * yes + (1.0 - condition) * no; }

}  // namespace shoal::models::distributions
