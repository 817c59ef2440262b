#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "kernels/backend.hpp"

namespace shoal::kernels {

/// Batches of equal size that run one after another, as one batch with all their lanes.
class JoinedBatch final : public Batch {
 public:
  explicit JoinedBatch(std::vector<std::unique_ptr<Batch>> parts)
      : parts_(std::move(parts)), each_(parts_.front()->lanes()) {}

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
  int each_;
};

}  // namespace shoal::kernels
