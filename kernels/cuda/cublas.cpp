#include "kernels/cuda/cublas.hpp"

#include <string>

#include <cublas_v2.h>

#include "kernels/backend.hpp"
#include "kernels/cuda/shared_library.hpp"

namespace shoal::kernels {
namespace {

const SharedLibrary& cublas_library() {
  static const SharedLibrary library("libcublas.so." + std::to_string(CUBLAS_VER_MAJOR));
  if (!library.error().empty())
    throw DeviceError("matrix products on a GPU need cuBLAS, which cannot be loaded: " + library.error());
  return library;
}

#define SHOAL_CUBLAS(name) SHOAL_IN_LIBRARY(cublas_library(), name)

void check_cublas(cublasStatus_t status, const char* action) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  throw DeviceError(std::string("cuBLAS could not ") + action + ": " + SHOAL_CUBLAS(cublasGetStatusString)(status));
}

}  // namespace

Cublas::Cublas(CUstream_st* stream) {
  check_cublas(SHOAL_CUBLAS(cublasCreate_v2)(&handle_), "start");
  const cublasStatus_t status = SHOAL_CUBLAS(cublasSetStream_v2)(handle_, stream);
  if (status != CUBLAS_STATUS_SUCCESS) SHOAL_CUBLAS(cublasDestroy_v2)(handle_);
  check_cublas(status, "take a stream");
}

// NOLINTNEXTLINE(bugprone-exception-escape): the library was loaded by the constructor.
Cublas::~Cublas() { SHOAL_CUBLAS(cublasDestroy_v2)(handle_); }

void Cublas::multiply(const GemmCall& call) {
  const double one = 1.0;
  const double zero = 0.0;
  const cublasOperation_t on_b = call.transpose_b ? CUBLAS_OP_T : CUBLAS_OP_N;
  check_cublas(SHOAL_CUBLAS(cublasDgemmStridedBatched)(handle_, CUBLAS_OP_N, on_b, call.m, call.n, call.k, &one, call.a,
                                                       call.lda, call.stride, call.b, call.ldb, 0, &zero, call.c,
                                                       call.ldc, call.stride, call.batch),
               "multiply");
}

}  // namespace shoal::kernels
