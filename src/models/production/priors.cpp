#include "models/production/priors.hpp"

#include <array>

#include "io/toml.hpp"

namespace shoal::models::production {

std::pair<double, double> read_range(const io::Value& setting) {
  if (!setting.is_list() || setting.items().size() != 2) setting.expected("[low, high]");
  const std::pair range(setting.items()[0].positive(), setting.items()[1].positive());
  if (range.first >= range.second) setting.expected("[low, high], in that order");
  return range;
}

std::pair<double, double> read_r_range(const io::Value& setting) {
  constexpr std::array<std::pair<double, double>, 4> kResilience{{{0.6, 1.5}, {0.2, 0.8}, {0.05, 0.5}, {0.015, 0.1}}};
  if (setting.is_text()) return kResilience[setting.choice({"high", "medium", "low", "very low"})];
  setting.allow({"range"});
  return read_range(setting.require("range"));
}

Lognormal read_lognormal(const io::Value& setting) {
  if ((setting.is_text() && setting.key() == "r") || setting["range"]) {
    const auto [low, high] = read_r_range(setting);
    return {std::log(low * high) / 2.0, std::log(high / low) / 4.0};
  }
  setting.allow({"median", setting["cv"] ? "cv" : "log_sd"});
  const double median = setting.require("median").positive();
  if (!setting["cv"]) return {std::log(median), setting.require("log_sd").positive()};
  return {std::log(median), std::sqrt(std::log1p(std::pow(setting["cv"].positive(), 2.0)))};
}

}  // namespace shoal::models::production
