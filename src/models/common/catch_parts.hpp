// A catch that is given as landings and discards, as ICES files often give it.
#pragma once

#include "io/inputs.hpp"
#include "io/value.hpp"

namespace shoal::models {

struct Stock;

/// The catch at age of a [data] table: its `catch`, or else `landings` plus `discards`.
io::AgeTable read_total_catch(const io::Value& data, io::Inputs& inputs);

/// Landings over catch, on the stock's catch years and all its ages. It is 1 where nothing was caught.
io::AgeTable landed_fraction_of(const io::Value& data, const Stock& stock, io::Span years, io::Inputs& inputs);

/// The mean of the weights of landings and discards, by their numbers.
io::AgeTable mean_catch_weight(const Stock& stock, const io::AgeTable& discard_weight);

}  // namespace shoal::models
