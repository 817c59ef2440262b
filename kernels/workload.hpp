// Counts of what a step does in one lane, for sizing batches, choosing a back end and bounding its speed.
#pragma once

#include "kernels/schedule.hpp"

namespace shoal::kernels {

struct Workload {
  /// Double-precision instructions; a multiply-add is one. Functions count as the length of their usual routines.
  double operations = 0.0;
  /// Traffic to and from the lane's cells, if each is read or written once and any reuse hits a cache.
  double bytes = 0.0;

  Workload& operator+=(const Workload& more) {
    operations += more.operations;
    bytes += more.bytes;
    return *this;
  }
};

Workload workload_of(const Schedule& schedule, const Pass& pass);
Workload workload_of(const Schedule& schedule, const Step& step);

/// Instructions of all its instances, other than loads and stores. A function counts as one.
int arithmetic_in(const Schedule& schedule, const Pass& pass);

/// Operations of all steps together, and of the largest.
double round_operations(const Schedule& schedule);
double heaviest_step(const Schedule& schedule);

}  // namespace shoal::kernels
