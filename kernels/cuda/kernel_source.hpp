// Kernels as C++ for NVRTC. Each source defines `shoal::kernels::Generated`, whose run() is what a thread does, and
// under NVRTC the entry point `generated`. It compiles for the host too.
#pragma once

#include <span>
#include <string>

#include "kernels/schedule.hpp"

namespace shoal::kernels {

/// Programs as straight-line code, where an operation takes a few machine instructions and not the interpreter's
/// dozens. It holds no address of a cell, so the same model on other years mostly has the same source.
std::string sweep_source(const Schedule& schedule, std::span<const Range> programs, int warps);

/// The steps of the search for the mode, for a band of this width. One warp needs no barrier, and keeps a column of the
/// band in registers.
std::string search_source(int width, int warps);

}  // namespace shoal::kernels
