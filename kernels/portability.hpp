// Annotations that let one kernel body compile for the host and for a CUDA device.
#pragma once

// SHOAL_KERNEL is for both. SHOAL_DEVICE is for what nvcc must build for the device alone, such as Random123.
// SHOAL_CALLED is the same for a function that must not be inlined.
#ifdef __CUDACC__
#define SHOAL_KERNEL __host__ __device__ __forceinline__
#define SHOAL_DEVICE __device__ __forceinline__
#define SHOAL_CALLED __device__ __noinline__
#else
#define SHOAL_CALLED
#define SHOAL_DEVICE __attribute__((always_inline)) inline
#define SHOAL_KERNEL __attribute__((always_inline)) inline
#endif

// Loops over a small array must unroll fully, or the array leaves the registers.
#if defined(__CUDA_ARCH__)
#define SHOAL_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define SHOAL_UNROLL
#else
#define SHOAL_UNROLL _Pragma("GCC unroll 16")
#endif
