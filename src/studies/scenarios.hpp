#pragma once

#include <string>
#include <vector>

#include "studies/study.hpp"

namespace shoal::studies {

struct Scenario {
  std::string name;
  StudyText text;
};

/// The runs that a study's [[scenario]] list and [grid] describe, crossed with each other. Empty if it has neither.
///
/// A scenario's settings are laid over the study's, or over those of the earlier scenario that it names as `from`.
/// The study itself comes first, as "base", unless a scenario changes nothing. In the grid, each setting is a list
/// of the values to try. The command line's settings come last of all.
std::vector<Scenario> expand_scenarios(const StudyText& study);

}  // namespace shoal::studies
