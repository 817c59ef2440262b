// Most of SAM's settings have two spellings: a key of model.cfg, such as corFlag, and a study's own, such as
// f_correlation. The latter is called the setting's word here. Whichever comes from the later source counts, and the
// word if both come from one.
#pragma once

#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/sam_config.hpp"
#include "io/value.hpp"

namespace shoal::models::sam {

/// Gives each of SAM's keys at the top of a study its usual letter case, and removes the words that a key from a later
/// source overrides. `replaced` gets a line for each that is removed.
void settle_spellings(io::Value& study, std::vector<io::AccountEntry>& replaced);

/// Enters the keys of a model.cfg and of the study in the account, and warns where words overrule a key of the same
/// source, or a file named later. `before` and `after` are the settings in words, without and with the study's words.
void account_for_keys(const std::vector<io::ConfigEntry>& from_file, const io::Value& study, const io::Value& before,
                      const io::Value& after, io::Inputs& inputs);

}  // namespace shoal::models::sam
