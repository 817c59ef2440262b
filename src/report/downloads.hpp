// The numbers behind figures and tables, as the page's script hands them out: CSV in the report's language, deflated
// and then in base64, so that they are small and hold no markup.
#pragma once

#include <string>

#include "report/figure.hpp"
#include "report/listing.hpp"

namespace shoal::report {

/// A row for each point that is drawn, to six significant digits.
std::string packed_csv(const Figure& figure, Language& language);
/// At full precision.
std::string packed_csv(const Listing& listing, Language& language);

std::string base64(std::string_view bytes);

}  // namespace shoal::report
