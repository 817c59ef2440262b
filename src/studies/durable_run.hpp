#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "runs/row_store.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

/// The jobs of a long run that this process is to do, and where it keeps them.
class DurableRun {
 public:
  /// `about` is the run's summary so far, and `options` all else that decides what a job gives. Refuses a checkpoint
  /// for which any of that differs.
  DurableRun(Processors& processors, const io::Value& about, const io::Value& options);
  DurableRun(const DurableRun&) = delete;
  DurableRun& operator=(const DurableRun&) = delete;
  ~DurableRun() { processors_.forget_ledger(); }

  /// This process's share of `count` jobs: all, a shard's, or the one that is replayed.
  [[nodiscard]] runs::JobRange share_of(std::int64_t count) const;
  [[nodiscard]] runs::RowStore store(const std::string& part, int width, std::int64_t count) {
    return {ledger, part, width, share_of(count)};
  }

  /// A shard has only some of the jobs, so it makes no tables.
  [[nodiscard]] bool is_shard() const { return checkpoint_.shards > 1; }
  [[nodiscard]] bool is_replay() const { return replay_ > 0; }

  /// Call when all its share of `count` jobs is stored.
  void finish(std::int64_t count, Outcome& outcome);

  runs::Ledger ledger;

 private:
  void record_backends(Outcome& outcome) const;

  Processors& processors_;
  Checkpoint checkpoint_;
  std::int64_t replay_;
};

}  // namespace shoal::studies
