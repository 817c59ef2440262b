#pragma once

#include <memory>
#include <vector>

#include "kernels/backend.hpp"

namespace shoal::kernels {

/// As many batches as give the lanes that are wanted, run one after another as one.
class JoinedBatch final : public Batch {
 public:
  JoinedBatch(const Backend& backend, const Schedule& schedule, int wanted) {
    while (lanes() < wanted) each_ = parts_.emplace_back(backend.open(schedule, wanted, 0))->lanes();
  }

  [[nodiscard]] int lanes() const override { return each_ * static_cast<int>(parts_.size()); }

  void broadcast(Cell first, std::span<const double> values) override {
    for (const auto& part : parts_) part->broadcast(first, values);
  }
  void write(int lane, Cell first, std::span<const double> values) override {
    parts_[lane / each_]->write(lane % each_, first, values);
  }
  void run_round() override {
    for (const auto& part : parts_) part->run_round();
  }
  void read(int lane, Cell first, std::span<double> values) override {
    parts_[lane / each_]->read(lane % each_, first, values);
  }

 private:
  std::vector<std::unique_ptr<Batch>> parts_;
  int each_ = 0;
};

}  // namespace shoal::kernels
