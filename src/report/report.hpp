#pragma once

#include <string>
#include <utility>
#include <vector>

#include "report/language.hpp"
#include "report/results.hpp"

namespace shoal::report {

/// The name and content of report.html, which needs no other file, and of each figure under figures/.
std::vector<std::pair<std::string, std::string>> render_report(const Results& results, Language language);

}  // namespace shoal::report
