#pragma once

#include "io/value.hpp"
#include "sampling/sampler.hpp"

namespace shoal::studies {

/// The defaults, with the study's [sampling] table laid over them.
sampling::SamplerSettings sampler_settings(const io::Value& table, sampling::SamplerSettings defaults,
                                           std::uint64_t seed);
/// How many parameters get a dense metric.
int dense_count(const io::Value& table, int usual, int all);

/// Whether parameters without a prior are to have none.
bool has_flat_priors(const io::Value& table);

}  // namespace shoal::studies
