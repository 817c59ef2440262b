#include "tests/support/curve_stock.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <random>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace shoal::testing {
namespace {

using ByAge = std::array<double, CurveStock::kAges>;

constexpr ByAge kWeights{0.3, 0.8, 1.6, 2.6, 3.6, 5.0};
constexpr ByAge kMaturities{0.0, 0.3, 0.8, 1.0, 1.0, 1.0};
constexpr ByAge kSelectivities{0.1, 0.5, 1.0, 1.0, 1.0, 1.0};

double ssb_of(const ByAge& n) {
  double total = 0.0;
  for (int a = 0; a < CurveStock::kAges; ++a) total += n[a] * kWeights[a] * kMaturities[a];
  return total;
}

double caught_from(double n, double f) { return n * f / (f + CurveStock::kM) * (1.0 - std::exp(-f - CurveStock::kM)); }

ByAge next_year(const ByAge& n, double fbar, double recruits) {
  ByAge next{recruits};
  for (int a = 0; a < CurveStock::kAges; ++a)
    next[std::min(a + 1, CurveStock::kAges - 1)] += n[a] * std::exp(-fbar * kSelectivities[a] - CurveStock::kM);
  return next;
}

ByAge settled(const CurveStock& stock, double fbar) {
  ByAge n{1e4, 1e4, 1e4, 1e4, 1e4, 1e4};
  for (int year = 0; year < 500; ++year) n = next_year(n, fbar, stock.recruits(ssb_of(n)));
  return n;
}

}  // namespace

double CurveStock::recruits(double ssb) const {
  if (curve == "ricker") return 0.9 * ssb * std::exp(-ssb / 4e4);
  return curve == "hockey-stick" ? 0.6 * std::min(ssb, 2e4) : 1.1 * ssb / (1.0 + ssb / 1.5e4);
}

CurveStock::Msy CurveStock::msy() const {
  Msy best;
  for (int step = 1; step < 1000; ++step) {
    const double fbar = 0.001 * step;
    const ByAge n = settled(*this, fbar);
    double yield = 0.0;
    for (int a = 0; a < kAges; ++a) yield += kWeights[a] * caught_from(n[a], fbar * kSelectivities[a]);
    if (yield > best.yield) best = {fbar, ssb_of(n), yield};
  }
  return best;
}

void CurveStock::write(const fs::path& folder) const {
  constexpr int kYears = 40;
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  std::map<std::string, std::string> files;
  ByAge n = settled(*this, 0.12);
  double z = normal(random);
  for (int y = 0; y < kYears; ++y) {
    const double fbar =
        (0.12 + 0.8 * std::pow(std::sin(std::numbers::pi * y / kYears), 2.0)) * std::exp(0.1 * normal(random));
    for (const char* name : {"n.csv", "f.csv", "catch.csv", "survey.csv"})
      files[name] += fmt::format("{}\n{}", y == 0 ? "year,1,2,3,4,5,6" : "", 1980 + y);
    ByAge others{};  // The factors by which the errors change next year's numbers.
    for (int a = 0; a < kAges; ++a) {
      const double f = fbar * kSelectivities[a] * (a < 2 ? std::exp(process_sd * normal(random)) : 1.0);
      others[a] = std::exp(process_sd * normal(random) + fbar * kSelectivities[a] - f);
      files["n.csv"] += fmt::format(",{}", n[a]);
      files["f.csv"] += fmt::format(",{}", f);
      files["catch.csv"] += fmt::format(",{}", caught_from(n[a], f) * std::exp(0.15 * normal(random)));
      files["survey.csv"] += fmt::format(",{}", 0.01 * n[a] * std::exp(0.25 * normal(random) - 0.5 * (f + kM)));
    }
    z = autocorrelation * z + std::sqrt(1.0 - autocorrelation * autocorrelation) * normal(random);
    n = next_year(n, fbar, recruits(ssb_of(n)) * std::exp(recruitment_sd * z));
    for (int a = 1; a < kAges; ++a) n[a] *= others[a - 1];
  }
  const std::string shared = fmt::format(
      "data.stock_weight = {0}\ndata.catch_weight = {0}\ndata.maturity = {1}\ndata.natural_mortality = {2}\n"
      "fleets.survey = {{ file = 'survey.csv', timing = 0.5, catchability = 'all', sd = 'all' }}\n",
      kWeights, kMaturities, kM);
  files["sam.toml"] =
      "model = 'sam'\nsam = { fbar = [3, 5], f_states = ['1', '2', '3+'] }\nfit.starts = 1\ndata.catch = "
      "'catch.csv'\n" +
      shared;
  files["imported.toml"] =
      "model = 'imported'\nimported.fbar = [3, 5]\ndata.numbers = 'n.csv'\ndata.fishing_mortality = 'f.csv'\n" + shared;
  for (const auto& [name, text] : files) write_file(folder / name, text + "\n");
}

}  // namespace shoal::testing
