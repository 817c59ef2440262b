#include "tests/support/synthetic_stock.hpp"

#include <fmt/core.h>

#include <cmath>
#include <functional>
#include <random>
#include <vector>

namespace shoal::testing {
namespace {

constexpr int kFirstYear = 2000;
constexpr double kM = 0.2;

using Cell = std::function<double(int year, int age)>;

std::string rows_of(int years, int ages, const std::string& prefix, const Cell& cell) {
  std::string text;
  for (int year = 0; year < years; ++year) {
    text += prefix;
    for (int age = 0; age < ages; ++age) text += fmt::format("{:.6g}{}", cell(year, age), age + 1 < ages ? " " : "\n");
  }
  return text;
}

}  // namespace

void SyntheticStock::write(const fs::path& folder) const {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  const auto noise = [&](double sd) { return std::exp(sd * normal(random)); };

  // F and recruitment revert to their means, so that a long series stays sensible.
  std::vector<std::vector<double>> n(years, std::vector<double>(ages));
  std::vector<std::vector<double>> f = n;
  std::vector<double> f_factor(ages, 1.0);
  for (int y = 0; y < years; ++y) {
    const double common = noise(0.15);
    for (int a = 0; a < ages; ++a) {
      f_factor[a] = std::pow(f_factor[a], 0.9) * common * noise(0.12);
      f[y][a] = 0.5 * f_factor[a] / (1.0 + std::exp(1.5 - 1.5 * a));
      const auto survivors = [&](int age) { return n[y - 1][age] * std::exp(-f[y - 1][age] - kM); };
      if (y == 0 || a == 0) {
        n[y][a] = 1e5 * std::exp(-0.5 * a) * noise(0.4) * (y == 0 ? 1.0 : std::pow(n[y - 1][0] / 1e5, 0.7));
      } else {
        n[y][a] = (survivors(a - 1) + (a + 1 == ages ? survivors(a) : 0.0)) * noise(0.15);
      }
    }
  }

  const int catch_years = years - (survey_only_last_year ? 1 : 0);
  const auto table = [&](const std::string& name, int rows, const Cell& cell) {
    write_file(folder / name, fmt::format("Synthetic\n1 2\n{} {}\n1 {}\n1\n", kFirstYear, kFirstYear + rows - 1, ages) +
                                  rows_of(rows, ages, "", cell));
  };
  table("cn.dat", catch_years, [&](int y, int a) {
    const double z = f[y][a] + kM;
    return n[y][a] * f[y][a] / z * (1.0 - std::exp(-z)) * noise(0.2);
  });
  for (const char* name : {"cw.dat", "lw.dat", "dw.dat"})
    table(name, catch_years, [](int, int a) { return 0.6 + 0.5 * a; });
  table("lf.dat", catch_years, [](int, int a) { return a == 0 ? 0.5 : 1.0; });
  table("sw.dat", years, [](int y, int a) { return 0.4 + 0.5 * a + 0.01 * (y % 5); });
  table("mo.dat", years, [](int, int a) { return std::min(1.0, 0.4 * a); });
  table("nm.dat", years, [](int, int) { return kM; });
  table("pf.dat", years, [](int, int) { return 0.1; });
  table("pm.dat", years, [](int, int) { return 0.25; });

  std::string text = fmt::format("Synthetic\n{}\n", 100 + surveys);
  for (int survey = 0; survey < surveys; ++survey) {
    const int late = 2 * (survey % 3);
    const double timing = survey % 2 == 0 ? 0.25 : 0.75;
    text += fmt::format("Survey {:c}\n{} {}\n1 1 {} {}\n1 {}\n", 'A' + survey, kFirstYear + late,
                        kFirstYear + years - 1, timing, timing, ages - 1);
    double year_effect = 1.0;
    text += rows_of(years - late, ages - 1, "1 ", [&](int row, int a) {
      if (a == 0) year_effect = noise(0.15);
      return 0.01 * n[row + late][a] * std::exp(-timing * (f[row + late][a] + kM)) * year_effect * noise(0.25);
    });
  }
  write_file(folder / "survey.dat", text);
}

}  // namespace shoal::testing
