#include "studies/selftest/replicate_counts.hpp"

#include <vector>

#include <fmt/format.h>

#include "io/text.hpp"

namespace shoal::studies {

void require_replicates(std::int64_t count, std::int64_t most) {
  if (count < 1 || count > most) io::refuse({}, "{} replicates were asked for. Give 1 to {}.", count, most);
}

std::int64_t record_replicate_counts(std::map<std::string, std::int64_t> statuses, Outcome& outcome) {
  const std::int64_t converged = statuses["converged"];
  statuses.erase("converged");
  io::Value reasons = io::Value::table();
  std::vector<std::string> counts;
  std::int64_t failed = 0;
  for (const auto& [reason, count] : statuses) {
    reasons.set(reason, count);
    counts.push_back(fmt::format("{} {}", count, reason));
    failed += count;
  }
  outcome.summary.set("replicates_converged", converged);
  outcome.summary.set("replicates_failed", reasons);
  outcome.text += fmt::format("\nSelf-test: {} of {} replicates converged\n", converged, converged + failed);
  if (failed > 0) {
    outcome.warnings.push_back(
        fmt::format("{} of {} replicates failed ({}). They are in replicates.csv, and not in the errors.", failed,
                    converged + failed, io::join(counts)));
  }
  if (statuses.contains("undefined_at_start")) {
    outcome.warnings.back() +=
        " With states redrawn, 'undefined_at_start' usually means that F wandered so high that no fish were left.";
  }
  return failed;
}

}  // namespace shoal::studies
