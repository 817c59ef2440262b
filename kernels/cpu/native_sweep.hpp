#pragma once

#include <memory>

#include "kernels/cpu/tile.hpp"
#include "kernels/schedule.hpp"

namespace shoal::kernels {

/// A sweep as x86 machine code, which keeps values in registers and has nothing to decode.
///
/// Programs are cut at functions, such as exp. The arithmetic between is a loop over a group of instances, and the
/// functions then run for the whole group. A pass of one instance gives the interpreter's bits. With more, sums are in
/// another order, so a back end must not choose between the two by the size of a batch.
class NativeSweep {
 public:
  /// Null unless the kernels are AVX2 or AVX-512 and the system allows generated code. With several
  /// `tiles`, each pass must have one instance. The schedule must outlive it.
  static std::unique_ptr<NativeSweep> make(const Schedule& schedule, const Step& step, TileKernels kernels, int tiles);

  /// The cells of `registers` that a sweep of one tile may use.
  static std::size_t registers_needed(const Schedule& schedule);

  NativeSweep() = default;
  NativeSweep(const NativeSweep&) = delete;
  NativeSweep& operator=(const NativeSweep&) = delete;
  virtual ~NativeSweep() = default;

  /// As TileKernels::run_step or run_wide_sweep, for a step with the same passes and a tile in which some lane has its
  /// guard set.
  virtual void run(const Step& step, double* cells, double* registers) const = 0;
};

}  // namespace shoal::kernels
