#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "studies/mse/closed_loop.hpp"
#include "studies/mse/year_model.hpp"

namespace shoal::studies {

/// Closed loops that go through the years side by side. Each year's model is compiled once for them all, and their
/// refits fill the same lanes.
class LoopGroup {
 public:
  /// Either one loop, or several that refit alike. All must outlive this.
  LoopGroup(LoopContext& context, std::vector<ClosedLoop*> loops);

  /// How many replicates should run together: enough to fill the lanes, and few enough to finish often.
  [[nodiscard]] std::int64_t batch_size() const { return batch_size_; }

  /// Runs replicates that have only their numbers and constants through all the years. They come in the order of the
  /// loops, so many of each. `on_year` is told the share that is done.
  void run(std::span<LoopReplicate> replicates, std::span<const std::size_t> counts,
           const std::function<void(double)>& on_year);

 private:
  void make_model(int year);
  void refit(int year, std::span<LoopReplicate> replicates);

  LoopContext& context_;
  std::vector<ClosedLoop*> loops_;
  LoopRow layout_;
  std::map<int, std::unique_ptr<YearModel>> models_;
  bool keeps_models_ = true;  // Or else each is compiled for a batch when its year comes.
  std::int64_t batch_size_ = 0;
};

}  // namespace shoal::studies
