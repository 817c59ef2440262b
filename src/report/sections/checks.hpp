// A verdict on each diagnostic that a run has, against its usual threshold. docs/reports.md lists them.
#pragma once

#include <vector>

#include "report/listing.hpp"
#include "report/results.hpp"

namespace shoal::report {

struct Check {
  Text diagnostic;
  Text value;
  Text threshold;
  Tone tone = Tone::kGood;
  Text source;
};

std::vector<Check> checks_of(const Results& results);
Listing check_listing(const std::vector<Check>& checks);

/// What the top of a report says. It is no better than the worst check.
struct Verdict {
  Tone tone = Tone::kGood;
  Text headline;
  std::vector<Text> details;
};

Verdict verdict_on(const Results& results, const std::vector<Check>& checks);

}  // namespace shoal::report
