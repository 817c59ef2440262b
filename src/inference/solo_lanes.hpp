#pragma once

#include <span>
#include <vector>

#include "inference/lanes.hpp"
#include "inference/mailbox.hpp"
#include "kernels/joined_batch.hpp"

namespace shoal::inference {

/// The lanes of a fit that runs alone, on one thread: its own, and one for each of the runner's probes.
class SoloLanes {
 public:
  /// The runner and the objective must outlive this.
  SoloLanes(const Runner& runner, const Objective& objective, std::span<const double> start_states);

  void run(LaneJob& job);
  /// As evaluate_each, for points near a mode that is at `states`. Each lane's last factor saves it a Newton step.
  /// Not for an objective of fixed effects only.
  void evaluate_near(std::span<const double> states, std::int64_t count, const Ask& ask, const Tell& tell);

 private:
  void post(int lane, const Request& request);
  void post_probes(const Request& request);
  void run_round();

  const Runner& runner_;
  const Objective& objective_;
  kernels::JoinedBatch batch_;
  Mailbox mailbox_;
  std::vector<bool> has_begun_;
};

}  // namespace shoal::inference
