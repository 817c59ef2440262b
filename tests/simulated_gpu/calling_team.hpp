#pragma once

#include "kernels/cuda/launch.hpp"

namespace shoal::testing {

/// A team whose barrier is a plain function, so that generated code needs no standard header for it.
struct CallingTeam {
  int member = 0;
  int members = 1;
  void* barrier = nullptr;
  void (*wait)(void*) = nullptr;

  [[nodiscard]] int rank() const { return member; }
  [[nodiscard]] int size() const { return members; }
  void sync() const {
    if (barrier != nullptr) wait(barrier);
  }
};

/// What one thread of a generated kernel does.
using HostKernel = void(const kernels::KernelArguments&, const kernels::Place&, CallingTeam);

}  // namespace shoal::testing
