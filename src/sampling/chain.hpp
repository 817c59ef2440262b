#pragma once

#include "sampling/adaptation.hpp"
#include "sampling/coordinates.hpp"
#include "sampling/sampler.hpp"
#include "sampling/trajectory.hpp"

namespace shoal::sampling {

/// What the chains of one target share. Only `values` changes while they run.
struct Shared {
  Metric metric;
  std::vector<double> centre;  ///< around which a chain looks for a point to start from
  std::vector<double> switches;
  bool is_warming = true;
  /// The draws that each chain has when this stage ends.
  int length = 0;
  /// [value][chain * length + draw]: the draws, then their negative log densities, and then in the warm-up their
  /// coordinates.
  std::vector<std::vector<double>> values;
  int draw_width = 0;
};

/// One chain. It runs in stages, each of which may be in another lane.
class Chain {
 public:
  /// The references must outlive this. `number` names its random numbers, and `place` is its own among `shared`'s.
  Chain(const Space& space, const SamplerSettings& settings, Shared& shared, std::int64_t number, int place);

  /// The first request of a stage.
  inference::Request begin_stage();
  /// Nothing at the end of the stage.
  std::optional<inference::Request> resume(const inference::Evaluation& evaluation);

  // The owner may change these between stages.
  std::vector<double> point;
  StepSize step;
  int length = 0;  ///< of its draws
  std::int64_t divergences = 0;
  std::int64_t cut_short = 0;
  std::int64_t gradients = 0;
  bool failed = false;  ///< it found no point at which the density is defined

 private:
  inference::Request request();
  void scatter_start();
  [[nodiscard]] double take_gradient(const inference::Evaluation& evaluation);
  std::optional<inference::Request> at_new_point(const inference::Evaluation& evaluation);
  void end_transition();
  void record(std::span<const double> draw, double value);

  const Space& space_;
  Shared& shared_;
  int place_;
  Coordinates coordinates_;
  ChainRandom random_;
  Trajectory trajectory_;
  std::vector<double> trial_, position_, gradient_, position_gradient_, parameters_, last_good_;
  int bad_points_ = 0;
  bool moving_ = false;
  bool unrecorded_ = false;
};

}  // namespace shoal::sampling
