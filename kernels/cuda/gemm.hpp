// A matrix product of a batch as one call of BLAS.
#pragma once

#include <cstdint>

#include "kernels/cuda/launch.hpp"

namespace shoal::kernels {

/// The arguments of a strided, batched DGEMM with alpha 1 and beta 0: C = A op(B), all in column-major order.
/// The batch shares B.
struct GemmCall {
  bool transpose_b = false;
  int m = 0;
  int n = 0;
  int k = 0;
  const double* a = nullptr;
  int lda = 0;
  const double* b = nullptr;
  int ldb = 0;
  double* c = nullptr;
  int ldc = 0;
  std::int64_t stride = 0;  ///< of both A and C
  int batch = 0;
};

/// In a tile's [cell][lane] memory, a product's (column, lane) pairs are consecutive, so they are the rows of A and C.
/// Read in column-major order, the row-major shared matrix is its own transpose, which is what C = A B needs.
inline GemmCall gemm_call(const Product& product, const double* numbers, double* memory, Cell cells, int tiles) {
  const int pairs = product.columns * kDeviceTile;
  return {.transpose_b = product.transposed,
          .m = pairs,
          .n = product.rows,
          .k = product.inner,
          .a = memory + std::ptrdiff_t{product.input} * kDeviceTile,
          .lda = pairs,
          .b = numbers + product.matrix,
          .ldb = product.transposed ? product.rows : product.inner,
          .c = memory + std::ptrdiff_t{product.output} * kDeviceTile,
          .ldc = pairs,
          .stride = std::int64_t{cells} * kDeviceTile,
          .batch = tiles};
}

}  // namespace shoal::kernels
