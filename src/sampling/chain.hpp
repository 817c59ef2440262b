#pragma once

#include "sampling/adaptation.hpp"
#include "sampling/sampler.hpp"
#include "sampling/trajectory.hpp"

namespace shoal::sampling {

/// One chain, from its start through its warm-up to its draws. It can be run on again in another lane.
class Chain {
 public:
  /// Both references must outlive this.
  Chain(const Space& space, const SamplerSettings& settings, std::vector<double> switches, std::int64_t number);

  /// The first request of a run that ends when the chain has `length` draws.
  inference::Request run_to(int length);
  std::optional<inference::Request> resume(const inference::Evaluation& evaluation);
  /// Discards the draws so far.
  void restart_with_step(double step);
  [[nodiscard]] double step() const { return step_.step(); }

  [[nodiscard]] bool failed() const { return failed_; }
  [[nodiscard]] int length() const { return length_; }
  /// Draw by draw.
  [[nodiscard]] const std::vector<double>& draws() const { return draws_; }

  std::int64_t divergences = 0;
  std::int64_t cut_short = 0;
  std::int64_t gradients = 0;

 private:
  inference::Request request(bool settled);
  void scatter_start();
  [[nodiscard]] double take_gradient(const inference::Evaluation& evaluation);
  std::optional<inference::Request> at_new_point(const inference::Evaluation& evaluation);
  void end_transition();
  /// True if the density has changed.
  bool learn(std::span<const double> reported);
  void retune_guide();

  const Space& space_;
  const SamplerSettings& settings_;
  std::vector<double> switches_;
  ChainRandom random_;
  std::vector<int> free_;
  Metric metric_;
  StepSize step_;
  Trajectory trajectory_;
  std::vector<int> windows_;
  std::vector<double> point_, trial_, position_, gradient_, position_gradient_, parameters_, last_good_;
  std::vector<std::vector<double>> guide_samples_;
  std::vector<double> good_switches_;
  std::vector<double> draws_;
  int iteration_ = 0;
  int length_ = 0;
  int wanted_ = 0;
  int bad_points_ = 0;
  bool moving_ = false;
  bool unrecorded_ = false;
  bool failed_ = false;
};

}  // namespace shoal::sampling
