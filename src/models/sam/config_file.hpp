// Finding the model.cfg that goes with a study, whatever it is called.
#pragma once

#include <filesystem>
#include <optional>

#include "io/inputs.hpp"
#include "io/value.hpp"

namespace shoal::models::sam {

/// The configuration to use if the study names none: the one in or under its data `folder`, or in "conf" beside "data".
/// Of several, model.cfg beside the data wins, and otherwise they are refused. Those not taken enter the account.
std::optional<std::filesystem::path> find_config(const io::Value& study, io::Inputs& inputs);

}  // namespace shoal::models::sam
