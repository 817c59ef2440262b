#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>

#include "studies/mse/assessment.hpp"

namespace shoal::studies {

/// One procedure in one scenario, at any values of the constants that it varies.
class ClosedLoop {
 public:
  /// All must outlive this.
  ClosedLoop(LoopContext& context, const OperatingScenario& scenario, const Procedure& procedure);

  /// How many replicates should run together: enough to fill the lanes, and few enough to finish often.
  [[nodiscard]] std::int64_t batch_size() const;

  /// Runs replicates that have only their numbers and constants through all the years, and calls `on_year` with the
  /// share that is done.
  void run(std::span<LoopReplicate> replicates, const std::function<void(double)>& on_year);

  [[nodiscard]] const LoopData& data() const { return truth_.data; }

 private:
  void prepare_index();
  void prepare_assessments();
  void read_index(LoopReplicate& replicate, int year) const;
  void decide(int year, std::span<LoopReplicate> replicates) const;

  LoopContext& context_;
  const OperatingScenario& scenario_;
  const Procedure& procedure_;
  LoopRow layout_;
  OperatingModel truth_;
  double first_tac_ = 0.0;
  double first_ratio_ = io::kMissing;
  int index_lag_ = 0;
  std::map<int, Assessment> assessments_;
};

}  // namespace shoal::studies
