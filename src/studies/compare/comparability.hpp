// Which runs of a comparison have likelihoods that can be set against each other.
#pragma once

#include <optional>
#include <string>

#include "studies/study.hpp"

namespace shoal::studies {

struct Fingerprint {
  /// The same for runs of one model that fit the same observations, given the same catches.
  std::string data;
  /// The same for runs with the same priors and penalties, which are part of their objectives.
  std::string priors;

  /// As a checkpoint keeps it.
  [[nodiscard]] std::string text() const;
  /// Nothing for the text of version 0.1.1, which told less apart.
  static std::optional<Fingerprint> parse(const std::string& text);
};

Fingerprint fingerprint_of(const std::string& model, const models::Problem& problem);
Fingerprint fingerprint_of(const LoadedStudy& study);

}  // namespace shoal::studies
