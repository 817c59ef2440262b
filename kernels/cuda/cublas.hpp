#pragma once

#include "kernels/cuda/gemm.hpp"

struct CUstream_st;
struct cublasContext;

namespace shoal::kernels {

/// cuBLAS on one stream. The library is loaded by the first of these, so that shoal starts where it is not installed.
/// Any failure, its absence included, is a DeviceError.
class Cublas {
 public:
  explicit Cublas(CUstream_st* stream);
  Cublas(const Cublas&) = delete;
  Cublas& operator=(const Cublas&) = delete;
  ~Cublas();

  void multiply(const GemmCall& call);

 private:
  cublasContext* handle_ = nullptr;
};

}  // namespace shoal::kernels
