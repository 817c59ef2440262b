#pragma once

namespace shoal::cli {

/// From now on the calling thread takes its first megabyte of small objects from a pool. A single fit makes some 30,000
/// of them, and malloc would be a twentieth of its time. Call it once, before there are other threads. It is the
/// program's alone: the library leaves allocation to its user.
void pool_small_objects();

}  // namespace shoal::cli
