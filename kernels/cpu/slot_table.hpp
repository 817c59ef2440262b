#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "kernels/plan.hpp"

namespace shoal::kernels {

/// A pass's slots, with one column for all those whose cells keep the same distance in every instance, as a year's
/// states do. Code then looks up one address for them all, and the table takes a fraction of the cache.
class SlotTable {
 public:
  /// Of a slot whose cell is the same in all instances.
  static constexpr int kFixed = -1;

  struct Place {
    int column = kFixed;
    Cell offset = 0;  ///< from the column's cell
  };

  SlotTable(const Plan& plan, const Pass& pass) : places_(pass.slots.count) {
    const std::span cells(plan.indices + pass.slots.first, std::size_t{1} * pass.slots.count * pass.instances);
    const std::vector<Cell> still(pass.instances, 0);
    std::vector<Cell> moves(pass.instances);
    std::map<std::vector<Cell>, int> column_of;
    std::vector<int> first_slots;
    for (int slot = 0; slot < pass.slots.count; ++slot) {
      for (int i = 0; i < pass.instances; ++i) moves[i] = cells[i * pass.slots.count + slot] - cells[slot];
      places_[slot].offset = cells[slot];
      if (moves == still) continue;
      const auto [found, is_new] = column_of.try_emplace(moves, columns_);
      if (is_new) first_slots.push_back(slot);
      columns_ = static_cast<int>(first_slots.size());
      places_[slot] = {found->second, cells[slot] - cells[first_slots[found->second]]};
    }
    for (int i = 0; i < pass.instances; ++i) {
      for (const int slot : first_slots) rows_.push_back(cells[i * pass.slots.count + slot]);
    }
  }

  [[nodiscard]] Place place(int slot) const { return places_[slot]; }
  [[nodiscard]] int columns() const { return columns_; }
  /// [instance][column]
  [[nodiscard]] const std::vector<Cell>& rows() const { return rows_; }

 private:
  std::vector<Place> places_;
  std::vector<Cell> rows_;
  int columns_ = 0;
};

}  // namespace shoal::kernels
