// The parts of SAM that shoal does not have. They are refused by name before any data are read, since a complaint about
// a shape or a missing file would hide the real reason.
#pragma once

#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/sam_config.hpp"
#include "io/value.hpp"

namespace shoal::models::sam {

/// The keys that SAM 0.12.4 adds. Each is accepted at the value that changes nothing.
std::vector<std::string> later_keys();

void refuse_unbuilt_keys(const std::vector<io::ConfigEntry>& entries);

/// Refuses a data folder that has no catch of its own, but has several folders that each hold a stock.
void refuse_several_stocks(const io::Value& data, const io::Inputs& inputs);

}  // namespace shoal::models::sam
