// A shared matrix times columns of cells, blocked so that sums stay in registers. Each sum is in order of its index.
#pragma once

#include "kernels/lane.hpp"
#include "kernels/plan.hpp"

namespace shoal::kernels {

template <int Rows, int Columns, class Memory>
SHOAL_KERNEL void multiply_block(const Product& product, const double* matrix, int row, int column, Memory cells) {
  using Lane = typename Memory::Lane;
  const std::ptrdiff_t row_step = product.transposed ? 1 : product.inner;
  const std::ptrdiff_t inner_step = product.transposed ? product.rows : 1;
  const double* entries = matrix + row * row_step;
  Memory input = cells.from(product.input + column);
  Lane sums[Rows * Columns];
  SHOAL_UNROLL
  for (int i = 0; i < Rows * Columns; ++i) sums[i] = Lane(0.0);
  for (int k = 0; k < product.inner; ++k, entries += inner_step, input = input.from(product.columns)) {
    SHOAL_UNROLL
    for (int i = 0; i < Rows * Columns; ++i) {
      sums[i] = mul_add(Lane(entries[i / Columns * row_step]), input[i % Columns], sums[i]);
    }
  }
  SHOAL_UNROLL
  for (int i = 0; i < Rows * Columns; ++i) {
    cells[product.output + (row + i / Columns) * product.columns + column + i % Columns] = sums[i];
  }
}

/// Asks for a row's next block of columns. Rows are too many and too far apart for the processor to follow.
template <int Columns, class Memory>
SHOAL_KERNEL void fetch(Memory row) {
  SHOAL_UNROLL
  for (int i = Columns; i < 2 * Columns; ++i) __builtin_prefetch(&row[i]);
}

template <int Columns, class Memory>
SHOAL_KERNEL void multiply_columns(const Product& product, const double* matrix, int column, Memory cells) {
  constexpr int kRows = 4;
  int row = 0;
  for (int fetched = 0; row + kRows <= product.rows; row += kRows) {
    for (int i = row; i < row + kRows; ++i) fetch<Columns>(cells.from(product.output + i * product.columns + column));
    for (; fetched * product.rows < (row + kRows) * product.inner; ++fetched)
      fetch<Columns>(cells.from(product.input + fetched * product.columns + column));
    multiply_block<kRows, Columns>(product, matrix, row, column, cells);
  }
  for (; row < product.rows; ++row) multiply_block<1, Columns>(product, matrix, row, column, cells);
}

template <class Memory>
SHOAL_KERNEL void multiply(const Product& product, const double* numbers, Memory cells) {
  constexpr int kColumns = 3;  // With 4 rows, what 16 vector registers can hold.
  const double* matrix = numbers + product.matrix;
  int column = 0;
  for (; column + kColumns <= product.columns; column += kColumns) {
    multiply_columns<kColumns>(product, matrix, column, cells);
  }
  for (; column < product.columns; ++column) multiply_columns<1>(product, matrix, column, cells);
}

}  // namespace shoal::kernels
