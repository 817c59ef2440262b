#include "studies/bayes/sampler_settings.hpp"

#include <algorithm>

namespace shoal::studies {

sampling::SamplerSettings sampler_settings(const io::Value& table, sampling::SamplerSettings defaults,
                                           std::uint64_t seed) {
  table.allow({"chains", "warmup", "draws", "ess", "acceptance", "metric", "priors"});
  sampling::SamplerSettings settings = defaults;
  settings.seed = seed;
  if (table["chains"]) settings.chains = table["chains"].whole(1, 4096);
  if (table["warmup"]) settings.warmup = table["warmup"].whole(50, 100'000);
  if (table["draws"]) settings.draws = settings.most_draws = table["draws"].whole(20, 100'000);
  if (table["ess"]) {
    settings.wanted_ess = table["ess"].number(1.0, 1e6);
    settings.most_draws = std::max(
        {settings.most_draws, defaults.most_draws, static_cast<int>(20.0 * settings.wanted_ess / settings.chains)});
    settings.most_gradients *= std::max(1.0, settings.wanted_ess / defaults.wanted_ess);
  }
  if (table["acceptance"]) settings.acceptance = table["acceptance"].number(0.5, 0.999);
  static_cast<void>(dense_count(table, 0, 0));
  static_cast<void>(has_flat_priors(table));
  constexpr std::int64_t kMostDraws = 1'000'000;
  if (std::int64_t{settings.chains} * settings.draws > kMostDraws) table.expected("for at most a million draws in all");
  settings.most_draws = std::min(settings.most_draws, static_cast<int>(kMostDraws / settings.chains));
  return settings;
}

int dense_count(const io::Value& table, int usual, int all) {
  if (!table["metric"]) return usual;
  return table["metric"].choice({"diagonal", "dense"}) * all;
}

bool has_flat_priors(const io::Value& table) {
  return table["priors"] && table["priors"].choice({"weak", "flat"}) == 1;
}

}  // namespace shoal::studies
