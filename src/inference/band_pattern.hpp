#pragma once

#include <utility>
#include <vector>

#include "kernels/schedule.hpp"

namespace shoal::inference {

/// Which entries of a symmetric matrix are in use, each with a number of its own. The Hessian, and later the same
/// entries of its inverse, are stored by these numbers: far fewer than a whole band.
class BandPattern {
 public:
  explicit BandPattern(int order);

  /// The entry's number, which is new if the entry is. The diagonal is always in use.
  int entry(int row, int column);

  /// Renumbers the entries column by column, so that a year's lie together. Gives each one's new number, by its old.
  std::vector<int> put_in_order();

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int width() const { return width_; }

  /// Appends Band::entries to the index table and returns its start. Entry k is in cell `first` + k.
  int append_entries(kernels::Cell first, kernels::Cell zero, int width, std::vector<std::int32_t>& indices) const;
  /// Appends Band::envelope and returns its start. It holds these entries, all that a factorisation fills in, and the
  /// entries of `also`, a pattern of the same order.
  int append_envelope(const BandPattern& also, std::vector<std::int32_t>& indices) const;
  /// Appends the export table of kernels::selected_inverse.
  kernels::Range append_exports(kernels::Cell first, std::vector<std::int32_t>& indices) const;

 private:
  std::vector<std::vector<std::pair<int, int>>> columns_;  // (distance below the diagonal, number)
  int size_ = 0;
  int width_ = 0;
};

}  // namespace shoal::inference
