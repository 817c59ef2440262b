// Laying one source of settings over another: a study over its base, a scenario over the study, and --set over all.
#pragma once

#include <vector>

#include "io/account.hpp"
#include "io/value.hpp"

namespace shoal::studies {

/// The ranks of the sources. A study's bases are below kStudyRank, and each further scenario or --set is one higher.
inline constexpr int kStudyRank = 1000;
inline constexpr int kCommandLineRank = 1'000'000;

/// Lays `later` over `settings`, table by table, after removing the dotted keys that it lists as `unset`.
///
/// A later setting also replaces other ways of saying the same: `cv` replaces `log_sd`, a block of parameters replaces
/// its members, and a fleet is the same in any letter case and spacing. `replaced` gets a line for each that is lost.
void lay_over(io::Value& settings, io::Value later, int rank, std::vector<io::AccountEntry>& replaced);

/// The settings of a scenario of a projection or a closed loop: its own, laid over those that all share. It may unset
/// a shared setting, which then has its value in `defaults`. What --set gives for all scenarios still comes last.
io::Value scenario_settings(io::Value shared, const io::Value& scenario, const io::Value& defaults);

}  // namespace shoal::studies
