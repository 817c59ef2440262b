// A catch that is split among fleets: their total, and the tables that each has of its own.
#pragma once

#include <vector>

#include "models/common/stock.hpp"

namespace shoal::models {

/// The fleets whose catches add up to a year's total: the catch fleets that have the year, and the sums of others.
std::vector<const Fleet*> parts_of_catch(const std::vector<Fleet>& fleets, int year);

/// Over the years and ages of any catch fleet or sum. A cell is missing if no part has a positive value.
Fleet total_catch_of(const std::vector<Fleet>& fleets);

/// Gives each catch fleet its own kFleetTables at `ages`. A year's row is from the fleet's own source if that has it,
/// and otherwise from that in `data`. The stock's tables become the medians of the fleets'. With `pool`, older fish
/// count in the last age. A row from `data` has the place of the header of the fleet's own file, if it has one.
void read_fleet_tables(Stock& stock, const io::Value& data, Span ages, bool pool, io::Inputs& inputs);

}  // namespace shoal::models
