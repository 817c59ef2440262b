#pragma once

#include <cmath>
#include <string>
#include <string_view>

#include "io/age_table.hpp"
#include "io/value.hpp"
#include "shoal/table.hpp"

namespace shoal::studies {

/// What a comparison keeps of one run. It is stored as it ends, so it holds nothing that points elsewhere.
struct ComparedRun {
  std::string name;
  std::string status = "bad_input";
  std::string reason;
  /// A Fingerprint as text, which tells whose likelihoods can be compared.
  std::string fingerprint;
  /// The summary of its study, with its warnings. Absent if it could not be read.
  io::Value about;
  double nll = io::kMissing;
  double max_gradient = io::kMissing;
  double parameters = io::kMissing;
  double observations = io::kMissing;
  double dic = io::kMissing;
  Table series, estimates, single_values, statistics;
  Table curves;  ///< selectivities and catchabilities; empty in a run that an earlier release stored

  [[nodiscard]] bool converged() const { return status == "converged"; }
  [[nodiscard]] double aic() const { return 2.0 * nll + 2.0 * parameters; }
  [[nodiscard]] double bic() const { return 2.0 * nll + std::log(observations) * parameters; }

  /// Every bit of every number survives.
  [[nodiscard]] std::string to_bytes() const;
  static ComparedRun from_bytes(std::string_view bytes);
};

}  // namespace shoal::studies
