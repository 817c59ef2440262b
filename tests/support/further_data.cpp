#include "tests/support/further_data.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "report/rows.hpp"

namespace shoal::testing {
namespace {

constexpr int kFirstDataYear = 2000;
constexpr int kYears = 30;
constexpr int kAges = 5;

class FurtherData {
 public:
  FurtherData(fs::path folder, const Result& fitted) : folder_(std::move(folder)), fitted_(fitted) {}

  /// Each fleet's log F walks on its own, round a share that differs by age.
  void write_fleets() {
    const std::vector<double> caught = rows("observations").where("fleet", "catch").numbers("fitted");
    for (const bool is_trawl : {true, false}) {
      std::array<double, kAges> drift{};
      const std::string text = table(0, kYears - 1, kAges, [&](int year, int age) {
        const double share = 0.3 + 0.1 * age;
        return caught[year * kAges + age] * (is_trawl ? share : 1.0 - share) *
               std::exp((drift[age] += noise(0.1)) + noise(0.15));
      });
      write_file(folder_ / (is_trawl ? "trawl.csv" : "seine.csv"), text);
      write_file(folder_ / (is_trawl ? "late_trawl.csv" : "late_seine.csv"),
                 text.substr(0, text.find('\n')) + text.substr(text.find("\n2002,")));
    }
  }

  void write_tags() {
    const std::vector<double> numbers = rows("at_age").where("quantity", "n").numbers("estimate");
    std::string text = "ReleaseY RecaptureY Yearclass Nscan R r Type\n";
    for (int year = 12; year < kYears - 1; ++year) {
      for (int row = 0; row < 4; ++row) {
        const int age = 1 + row % 2;
        const double mean = 0.5 * 2000.0 * 400'000.0 / (1000.0 * numbers[year * kAges + age]);
        const int found = std::poisson_distribution(std::gamma_distribution(mean / 2.0, 2.0)(random_))(random_);
        text += fmt::format("{} {} {} 400000 2000 {} 1\n", kFirstDataYear + year, kFirstDataYear + year + 1 + row / 2,
                            kFirstDataYear + year - age - 1, found);
      }
    }
    write_file(folder_ / "recaptures.txt", text);
  }

  void write_components() {
    const std::vector<double> ssb = rows("series").where("quantity", "ssb").numbers("estimate");
    std::vector<std::array<double, 3>> ratios(kYears, {1.0, 1.0, 1.0});
    for (int year = 1; year < kYears; ++year)
      ratios[year] = {1.0, ratios[year - 1][1] * std::exp(noise(0.3)), ratios[year - 1][2] * std::exp(noise(0.3))};
    for (int component = 0; component < 3; ++component) {
      write_file(
          folder_ / fmt::format("larvae{}.csv", component + 1), table(4, kYears - 1, 2, [&](int year, int period) {
            const std::array<double, 3>& own = ratios[year];
            const double share = own[component] / (own[0] + own[1] + own[2]);
            return (year + period + component) % 7 == 0 ? 0.0 : ssb[year] * share * (period + 1) * std::exp(noise(0.2));
          }));
    }
  }

  void write_covariances() {
    std::string text = "Synthetic\n1 2\n2000 2029\n1 4\n1\n";
    for (int cell = 0; cell < kYears * 16; ++cell) {
      const int year = cell / 16;
      const double correlation = cell % 4 == cell / 4 % 4 ? 1.0 : 0.15 + 0.05 * (year % 4);
      text += fmt::format("{:.6g}{}", (0.8 + 0.2 * (year % 3)) * correlation, cell % 4 == 3 ? "\n" : " ");
    }
    write_file(folder_ / "matrices.txt", text);
  }

  /// Each cell keeps part of its age's and its cohort's departure in the year before.
  void write_biology(const std::string& name, const std::function<double(int age, double departure)>& value) {
    std::vector<std::array<double, kAges>> departures(kYears + 1);
    write_file(folder_ / name, table(0, kYears, kAges, [&](int year, int age) {
                 const std::array<double, kAges>& before = departures[year];
                 departures[year + 1][age] = 0.45 * before[age] + (age > 0 ? 0.4 * before[age - 1] : 0.0) + noise(0.08);
                 return year == 7 && age == 2 ? std::nan("") : value(age, departures[year + 1][age] + noise(0.08));
               }));
  }

 private:
  [[nodiscard]] report::Rows rows(const char* name) const { return report::Rows(&fitted_.table(name)); }
  double noise(double sd) { return sd * normal_(random_); }

  /// Years and ages count from 0, and `end` is the year after the last.
  static std::string table(int first, int end, int ages, const std::function<double(int, int)>& cell) {
    std::string text = "year";
    for (int age = 0; age < ages; ++age) text += fmt::format(",{}", age + 1);
    for (int year = first; year < end; ++year) {
      text += fmt::format("\n{}", kFirstDataYear + year);
      for (int age = 0; age < ages; ++age) {
        const double value = cell(year, age);
        text += std::isnan(value) ? ",NA" : fmt::format(",{:.6g}", value);
      }
    }
    return text + "\n";
  }

  fs::path folder_;
  const Result& fitted_;
  std::mt19937 random_{5};  // NOLINT(cert-msc32-c,cert-msc51-cpp): the data must be the same in each run.
  std::normal_distribution<double> normal_;
};

}  // namespace

void write_further_data(const fs::path& folder, const Result& fitted) {
  FurtherData data(folder, fitted);
  data.write_fleets();
  data.write_tags();
  data.write_components();
  data.write_covariances();
  data.write_biology("noisy_weight.csv",
                     [](int age, double departure) { return (0.4 + 0.5 * age) * std::exp(departure); });
  data.write_biology("noisy_m.csv", [](int, double departure) { return 0.2 * std::exp(departure); });
  data.write_biology("noisy_maturity.csv", [](int age, double departure) {
    return 1.0 / (1.0 + std::exp(1.5 - 0.7 * age - 2.0 * departure));
  });
}

}  // namespace shoal::testing
