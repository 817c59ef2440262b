#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <span>
#include <utility>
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

  SlotTable(const Plan& plan, const Pass& pass)
      : cells_(plan.indices + pass.slots.first, std::size_t{1} * pass.slots.count * pass.instances),
        places_(pass.slots.count) {
    // A column's slots all move equally far from the first instance to the last, so few need be compared.
    std::multimap<Cell, int> columns_by_move{{0, kFixed}};
    for (int slot = 0; slot < pass.slots.count; ++slot) {
      const Cell move = cells_[cells_.size() - places_.size() + slot] - cells_[slot];
      const auto [first, end] = columns_by_move.equal_range(move);
      const auto found = std::find_if(first, end, [&](const auto& one) { return follows(slot, one.second); });
      const int column = found != end ? found->second : columns_by_move.emplace(move, add_column(slot))->second;
      places_[slot] = {column, cells_[slot] - cell_of(column, 0)};
    }
    rows_.reserve(columns_.size() * pass.instances);
    for (std::size_t row = 0; row < cells_.size(); row += places_.size()) {
      for (const Column& column : columns_) rows_.push_back(cells_[row + column.slot]);
    }
  }

  [[nodiscard]] Place place(int slot) const { return places_[slot]; }
  [[nodiscard]] int columns() const { return static_cast<int>(columns_.size()); }
  /// [instance][column]
  [[nodiscard]] const std::vector<Cell>& rows() const { return rows_; }
  /// The lowest and the highest cell of a slot.
  [[nodiscard]] std::pair<Cell, Cell> extent(int slot) const {
    const auto [column, offset] = places_[slot];
    if (column == kFixed) return {offset, offset};
    return {columns_[column].lowest + offset, columns_[column].highest + offset};
  }

 private:
  struct Column {
    int slot = 0;  ///< its first
    Cell lowest = 0;
    Cell highest = 0;
  };

  /// `row` is where an instance's slots begin.
  [[nodiscard]] Cell cell_of(int column, std::size_t row) const {
    return column == kFixed ? 0 : cells_[row + columns_[column].slot];
  }

  [[nodiscard]] bool follows(int slot, int column) const {
    const Cell distance = cells_[slot] - cell_of(column, 0);
    for (std::size_t row = places_.size(); row < cells_.size(); row += places_.size()) {
      if (cells_[row + slot] - cell_of(column, row) != distance) return false;
    }
    return true;
  }

  int add_column(int slot) {
    Column& column = columns_.emplace_back(Column{slot, cells_[slot], cells_[slot]});
    for (std::size_t place = slot; place < cells_.size(); place += places_.size()) {
      column.lowest = std::min(column.lowest, cells_[place]);
      column.highest = std::max(column.highest, cells_[place]);
    }
    return columns() - 1;
  }

  std::span<const Cell> cells_;
  std::vector<Place> places_;
  std::vector<Column> columns_;
  std::vector<Cell> rows_;
};

/// By slot: true if it is read, and no instance of the pass can write any of its cells.
inline std::vector<bool> steady_slots(const SlotTable& slots, const Pass& pass, std::span<const Instruction> code) {
  std::vector<std::pair<Cell, Cell>> written;
  written.reserve(pass.slots.count);
  for (const Instruction& one : code) {
    if (one.opcode >= Opcode::kStore) written.push_back(slots.extent(one.target));
  }
  std::ranges::sort(written);
  for (std::size_t i = 1; i < written.size(); ++i)
    written[i].second = std::max(written[i].second, written[i - 1].second);
  std::vector<bool> is_steady(pass.slots.count);
  for (const Instruction& one : code) {
    if (one.opcode != Opcode::kLoad) continue;
    const auto [lowest, highest] = slots.extent(one.a);
    const auto reaching = std::ranges::lower_bound(written, lowest, {}, &std::pair<Cell, Cell>::second);
    is_steady[one.a] = reaching == written.end() || reaching->first > highest;
  }
  return is_steady;
}

}  // namespace shoal::kernels
