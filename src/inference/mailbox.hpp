#pragma once

#include <span>
#include <vector>

#include "inference/lanes.hpp"

namespace shoal::inference {

/// Turns requests into a batch's inbox cells, and its outbox and report cells into evaluations.
class Mailbox {
 public:
  /// Loads the objective's data and the start states into the batch. Both references must outlive this.
  Mailbox(const Objective& objective, kernels::Batch& batch, std::span<const double> start_states);

  void post(int lane, const Request& request, bool first_of_job);
  /// Call once for each lane with a job after each round. Nothing while the lane is still searching.
  std::optional<Evaluation> collect(int lane);
  /// Moves every lane's states to where this one's are.
  void share_states(int lane);
  /// Every lane's next search begins at these states, whether it is fresh, was lost or goes on.
  void return_to(std::span<const double> states);
  void release(int lane) { set(lane, objective_.in_use, 0.0); }

 private:
  void broadcast_states(kernels::Cell first, std::span<const double> states);
  void add_wide_variances(int lane);
  void set(int lane, kernels::Cell cell, double value) { batch_.write(lane, cell, {&value, 1}); }
  [[nodiscard]] std::span<const double> report_part(kernels::Range part) const;

  const Objective& objective_;
  const kernels::NewtonCells& at_;
  kernels::Batch& batch_;
  std::vector<Request> requests_;
  std::vector<double> outbox_;
  std::vector<double> report_;
  std::vector<double> placed_states_;
  std::vector<double> states_;
  std::vector<double> factor_;
};

}  // namespace shoal::inference
