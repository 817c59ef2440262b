// Factorisation, solve and selected inverse of a symmetric band matrix H = L D L', one matrix in each lane.
//
// These are for a GPU's teams. cuda/fitted_band.hpp has the same for one of its threads, and cpu/paired_*.hpp for a
// CPU's. The factor keeps U = L D and 1 / D, so a column is final as soon as it is summed and costs one barrier. Work
// outside the envelope would add only zeros, so leaving it out changes no result. Nothing here allocates, branches on a
// lane's values, or sums in an order that depends on the team's size.
#pragma once

#include "kernels/lane.hpp"

namespace shoal::kernels {

/// The band's width, if the team was compiled for just that one, and otherwise -1.
template <class Team>
inline constexpr int kKnownWidth = -1;

namespace detail {

SHOAL_KERNEL int smaller(int a, int b) { return a < b ? a : b; }

/// `position` modulo `size`, for a position below twice the size.
SHOAL_KERNEL int wrap(int position, int size) { return position < size ? position : position - size; }

/// How far the envelope reaches below the diagonal. A kernel that is compiled for one width has no branches, and takes
/// the whole band.
template <class Team>
SHOAL_KERNEL int reach_below(const Plan& plan, int column) {
  if constexpr (kKnownWidth<Team> >= 0) return kKnownWidth<Team>;
  return plan.indices[plan.band.envelope + 2 * column];
}

/// The same to the left of the diagonal.
template <class Team>
SHOAL_KERNEL int reach_left(const Plan& plan, int row) {
  if constexpr (kKnownWidth<Team> >= 0) return kKnownWidth<Team>;
  return plan.indices[plan.band.envelope + 2 * row + 1];
}

template <class Memory>
SHOAL_KERNEL Memory factor_column(const Band& band, Memory cells, int column) {
  return cells.from(band.factor + std::ptrdiff_t{column} * (band.width + 1));
}

/// Whether a pivot is positive and finite, given its inverse. NaN is not.
template <class Lane>
SHOAL_KERNEL auto is_sound_pivot(Lane inverse_pivot) {
  return Lane(0.0) < inverse_pivot && inverse_pivot < Lane(kHuge);
}

/// Fills one entry of a column of the factor, `row` below the diagonal. No column more than `farthest` before it
/// reaches that row.
template <class Memory>
SHOAL_KERNEL void factor_entry(const Band& band, const Cell* entries, Memory cells, int column, int row, int farthest) {
  using Lane = typename Memory::Lane;
  Lane sum = cells[entries[row]];
  // The nearest columns come last, as they were finished last. `pivot` walks along the earlier columns' first cells,
  // and `level` along their entries in this column's row.
  int back = smaller(farthest, band.width - row);
  Memory pivot = factor_column(band, cells, column - back);
  for (Memory level = pivot.from(back); back > 0; --back) {
    sum = neg_mul_add(level[0] * pivot[0], level[row], sum);
    pivot = pivot.from(band.width + 1);
    level = level.from(band.width);
  }
  pivot[row] = row == 0 ? Lane(1.0) / (sum + cells[band.damping]) : sum;
}

/// Fills one position of the window's row and column `own`, which belong to `column`, unless it is the diagonal or
/// lies more than `reach` after it.
template <class Memory>
SHOAL_KERNEL void inverse_entry(const Band& band, Memory cells, int column, int own, int position, int reach) {
  using Lane = typename Memory::Lane;
  const int size = band.width + 1;
  if (position == own || wrap(position + size - own, size) > reach) return;
  const Memory window = cells.from(band.window);
  const Memory factor = factor_column(band, cells, column);
  Lane sum(0.0);
  for (int below = reach; below > 0; --below)
    sum = neg_mul_add(factor[below], window[wrap(own + below, size) * size + position], sum);
  window[own * size + position] = window[position * size + own] = sum * factor[0];
}

}  // namespace detail

/// Factors H + damping I and sets band.definite. Where that flag is clear (NaN input included) the factor is junk.
/// H is left as it was. Takes order * width^2 / 2 multiply-adds.
template <class Team, class Memory>
SHOAL_KERNEL void factor_band(const Plan& plan, Team team, Memory cells) {
  using Lane = typename Memory::Lane;
  using namespace detail;  // NOLINT(google-build-using-namespace)
  const Band band = plan.band;
  const Cell* entries = plan.indices + band.entries;
  auto definite = is_set(Lane(1.0));
  for (int column = 0; column < band.order; ++column, entries += band.width + 1) {
    const int reach = reach_below<Team>(plan, column);
    for (int row = team.rank(); row <= reach; row += team.size())
      factor_entry(band, entries, cells, column, row, reach_left<Team>(plan, column + row) - row);
    if (team.rank() == 0) definite = definite && is_sound_pivot(factor_column(band, cells, column)[0]);
    team.sync();
  }
  if (team.rank() == 0) cells[band.definite] = as_flag<Lane>(definite);
}

/// Writes H^-1 times the vector at `right_side` to the vector at `solution`. It substitutes forwards and then
/// backwards, taking each unknown from the rows that it reaches.
template <class Team, class Memory>
SHOAL_KERNEL void solve_band(const Plan& plan, Team team, Memory cells, Cell right_side, Cell solution) {
  using Lane = typename Memory::Lane;
  const Band band = plan.band;
  const Memory x = cells.from(solution);
  for (int row = team.rank(); row < band.order; row += team.size()) x[row] = cells[right_side + row];
  team.sync();
  for (int column = 0; column < band.order; ++column) {
    const Memory factor = detail::factor_column(band, cells, column);
    const Memory rest = x.from(column);
    const Lane known = rest[0] * factor[0];
    const int reach = detail::smaller(band.order - 1 - column, detail::reach_below<Team>(plan, column));
    for (std::ptrdiff_t below = 1 + team.rank(); below <= reach; below += team.size()) {
      rest[below] = neg_mul_add(factor[below], known, rest[below]);
    }
    team.sync();
  }
  for (int row = band.order - 1; row > 0; --row) {
    const Memory factor = detail::factor_column(band, cells, row);
    const Memory rest = x.from(row);
    const Lane known = rest[0] * factor[0];
    const int reach = detail::smaller(row, detail::reach_left<Team>(plan, row));
    for (std::ptrdiff_t above = -1 - team.rank(); above >= -reach; above -= team.size()) {
      rest[above] = neg_mul_add(factor[above * band.width], known, rest[above]);
    }
    team.sync();
  }
  for (int row = team.rank(); row < band.order; row += team.size())
    x[row] = x[row] * detail::factor_column(band, cells, row)[0];
}

/// Writes chosen entries of H^-1 that lie inside the envelope, by Takahashi's recurrence from the last column back.
/// Only the last width + 1 columns are kept, in a window indexed modulo its size.
///
/// `exports` holds order + 1 positions in the index table. Those of a column and the next delimit its pairs of
/// (distance below the diagonal, cell to write), with the diagonal first.
template <class Team, class Memory>
SHOAL_KERNEL void selected_inverse(const Plan& plan, Team team, Memory cells, const std::int32_t* exports) {
  using Lane = typename Memory::Lane;
  const Band band = plan.band;
  const int size = band.width + 1;
  const Memory window = cells.from(band.window);
  for (int i = team.rank(); i < size * size; i += team.size()) window[i] = Lane(0.0);
  team.sync();
  int own = 0;
  for (int column = band.order - 1; column >= 0; --column) {
    own = own == 0 ? band.width : own - 1;
    const Memory row = window.from(own * size);
    const int reach = detail::reach_below<Team>(plan, column);
    for (int position = team.rank(); position < size; position += team.size())
      detail::inverse_entry(band, cells, column, own, position, reach);
    team.sync();
    // A column's first export is its diagonal, so the member that sums the diagonal is also the one to write it.
    if (team.rank() == 0) {
      const Memory factor = detail::factor_column(band, cells, column);
      Lane sum(1.0);
      Lane other_sum(0.0);  // Two sums halve the chain of dependent additions.
      for (int below = 1; below <= reach; ++below) {
        const Lane next = neg_mul_add(factor[below], row[detail::wrap(own + below, size)], sum);
        sum = other_sum;
        other_sum = next;
      }
      row[own] = (sum + other_sum) * factor[0];
    }
    for (int pair = exports[column] + 2 * team.rank(); pair < exports[column + 1]; pair += 2 * team.size()) {
      cells[plan.indices[pair + 1]] = row[detail::wrap(own + plan.indices[pair], size)];
    }
    team.sync();
  }
}

}  // namespace shoal::kernels
