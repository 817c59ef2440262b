#include "models/length/biology.hpp"

#include <map>
#include <utility>

#include "io/text.hpp"

namespace shoal::models::length {
namespace {

std::array<Growth, 2> read_growth(io::Value& table, io::Inputs& inputs) {
  const std::array<std::pair<const char*, double Growth::*>, 4> members{
      {{"linf", &Growth::linf}, {"l1", &Growth::l1}, {"k", &Growth::k}, {"cv", &Growth::cv}}};
  // A fit replaces the stated curves, so that a scenario can ask for one.
  std::array<Growth, 2> growth =
      table["growth_fit"] ? fit_growth(table["growth_fit"], inputs) : std::array<Growth, 2>();
  for (const auto& [key, member] : members) {
    io::Value by_sex;
    for (const int sex : kSexes) {
      if (!table["growth_fit"]) growth[sex].*member = positive_by_sex(table.require(key))[sex];
      by_sex.set(kSexNames[sex], growth[sex].*member);
    }
    table.set(key, by_sex);
  }
  return growth;
}

/// The density at the midpoints, scaled by its largest, since a young age can be many sds from all of them.
std::vector<double> length_shares(const std::vector<double>& midpoints, double mean, double sd) {
  std::vector<double> shares;
  for (const double length : midpoints) shares.push_back(-0.5 * std::pow((length - mean) / sd, 2.0));
  const double largest = *std::max_element(shares.begin(), shares.end());
  double total = 0.0;
  for (double& share : shares) total += share = share - largest < -200.0 ? 0.0 : std::exp(share - largest);
  for (double& share : shares) share /= total;
  return shares;
}

}  // namespace

std::array<double, 2> positive_by_sex(const io::Value& setting) {
  if (!setting.is_table()) return {setting.positive(), setting.positive()};
  setting.allow({"male", "female"});
  return {setting.require("male").positive(), setting.require("female").positive()};
}

int sex_named(const std::string& cell, const io::Location& where) {
  static const std::map<std::string, int> known{{"male", kMale},        {"m", kMale},        {"female", kFemale},
                                                {"femelle", kFemale},   {"f", kFemale},      {"combined", kCombined},
                                                {"combine", kCombined}, {"both", kCombined}, {"c", kCombined}};
  const auto found = known.find(io::fold(cell));
  if (found == known.end())
    refuse(where, "the sex '{}' is not known. Write male, female or combined.", io::excerpt(cell));
  return found->second;
}

Biology::Biology(io::Value& table, std::vector<double> bin_midpoints, int age_count, io::Inputs& inputs)
    : midpoints(std::move(bin_midpoints)), ages(age_count), growth(read_growth(table, inputs)), maturity(ages) {
  const std::array<double, 2> c1 = positive_by_sex(table.require("weight_c1"));
  const std::array<double, 2> c2 = positive_by_sex(table.require("weight_c2"));
  const std::vector<double> mature = table.require("maturity").numbers(2);
  if (!(mature[1] > mature[0])) table["maturity"].expected("[L50, L95], of which the second is the larger");
  for (const int sex : kSexes) {
    length_given_age[sex].resize(midpoints.size() * ages);
    for (int age = 0; age < ages; ++age) {
      const double mean = mean_length(growth[sex].linf, growth[sex].l1, growth[sex].k, age + 1);
      weight[sex].push_back(c1[sex] * std::pow(mean, c2[sex]));
      const std::vector<double> shares = length_shares(midpoints, mean, growth[sex].cv * mean);
      for (std::size_t bin = 0; bin < shares.size(); ++bin) {
        length_given_age[sex][bin * ages + age] = shares[bin];
        if (sex == kFemale) maturity[age] += shares[bin] * logistic(midpoints[bin], mature[0], mature[1]);
      }
    }
  }
}

BySexAndAge<double> Biology::at_age(const std::vector<double>& selectivity_lengths) const {
  BySexAndAge<double> selected{std::vector<double>(ages), std::vector<double>(ages)};
  for (std::size_t bin = 0; bin < midpoints.size(); ++bin) {
    const double at_length = selectivity_at(midpoints[bin], selectivity_lengths);
    for (const int sex : kSexes) {
      for (int age = 0; age < ages; ++age) selected[sex][age] += length_given_age[sex][bin * ages + age] * at_length;
    }
  }
  return selected;
}

}  // namespace shoal::models::length
