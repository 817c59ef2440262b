#include "tests/support/sam_cases.hpp"

#include "io/json.hpp"
#include "io/text.hpp"
#include "shoal/shoal.hpp"
#include "tests/support/further_data.hpp"
#include "tests/support/synthetic_stock.hpp"

namespace shoal::testing {

const std::vector<std::string>& sam_reference_cases() {
  static const std::vector<std::string> names = io::split(
      "cod-4x5y nscod nscod-aln nscod-aln-two nscod-ar nscod-biomass nscod-biomass-all nscod-corflag0 nscod-corflag1 "
      "nscod-fracmix nscod-no-f-age1 nscod-piecewise nscod-predvar nscod-qpow nscod-scaling nscod-survey-plusgroup "
      "nscod-unscaled nscod-us nscod-weights nscod-xtrasd nsher nsher-ar-missing nsher-bevholt nsher-predvar-missing "
      "nsher-ricker nss-herring nss-herring-ricker white-hake");
  return names;
}

io::Value reference_json(const std::string& relative) {
  const fs::path own = project_path("tests/reference/" + relative);
  return io::parse_json(read_file(fs::exists(own) ? own : reference_path(relative))).value_or(io::Value());
}

std::vector<double> numbers_in(const io::Value& value) {
  if (!value.is_list() && !value.is_table()) return {value ? value.any_number() : io::kMissing};
  std::vector<double> numbers;
  for (const io::Value& part : value.is_list() ? value.items() : value.entries()) {
    for (const double number : numbers_in(part)) numbers.push_back(number);
  }
  return numbers;
}

const std::vector<SamOption>& sam_options() {
  const auto index = [](const std::string& kind) {
    return SamOption{"index_" + io::join(io::split(kind, "-"), "_"),
                     {"fleets.total = { file = { file = 'totals.csv', column = '" + kind +
                      "' }, timing = 0.0, index = '" + kind + "' }"}};
  };
  const auto larvae = [](int number) {
    return fmt::format(
        "fleets.larvae{0}={{kind='component', file='larvae{0}.csv', catchability=['all as larvae'], sd=['all as "
        "larvae']}}",
        number);
  };
  static const std::vector<SamOption> options{
      {"defaults", {}},
      {"independent_f", {"sam.f_correlation=independent"}},
      {"constant_f_correlation", {"sam.f_correlation=constant"}},
      {"no_f_at_first_age", {"sam.f_states=['2', '3', '4+']"}},
      {"ricker", {"sam.recruitment=ricker"}},
      {"beverton_holt", {"sam.recruitment=beverton-holt", "fixed.rec_pars_1=-10"}},
      {"piecewise_recruitment", {"sam.recruitment=constant", "sam.recruitment_breaks=[2012]"}},
      {"no_plus_group", {"fleets.catch.plus_group=false"}},
      {"survey_plus_group", {"fleets.surveya.plus_group=true"}},
      {"ar", {"fleets.surveya.correlation=ar"}},
      {"unstructured", {"fleets.surveya.correlation=unstructured"}},
      {"logistic_normal", {"fleets.surveya.likelihood=logistic-normal", "fleets.surveya.correlation=ar"}},
      {"power", {"fleets.surveyb.power=['1']"}},
      {"scaling", {"fleets.catch.scaling=[{ years = '2010-2012' }, { years = '2027-2028', by_year = true }]"}},
      {"weights", {"fleets.surveya.weights=weights.csv"}},
      {"t3", {"sam.f_t3_fraction=0.05", "sam.n_t3_fraction=0.05", "fleets.surveya.t3_fraction=0.05"}},
      {"variance_link", {"fleets.surveya.variance_link=all"}},
      {"extra_sd", {"fleets.surveyb.extra_sd=[{ years = '2002-2009', ages = '1-2' }]"}},
      {"fixed", {"fixed.logSdLogN_1=-2"}},
      index("ssb"),
      index("catch"),
      index("fishable-biomass"),
      index("total-catch"),
      index("total-landings"),
      index("biomass"),
      index("numbers"),
      index("fbar"),
      {"separable_f", {"sam.f_correlation=separable"}},
      {"parallel_f", {"sam.f_correlation=parallel"}},
      {"initial_state", {"sam.initial_state=true"}},
      {"centres", {"sam.recruitment_centre=mode", "sam.survival_centre=mean"}},
      {"autoregressive_recruitment", {"sam.recruitment=ar"}},
      {"hockey_stick", {"sam.recruitment=logistic-hockey-stick", "fixed.rec_pars_1=10", "fixed.rec_pars_2=-1"}},
      {"shared_and_bounded", {"shared.logSdLogN=all", "upper.itrans_rho=0.2"}},
      {"two_fleets",
       {"fleets.trawl={kind='catch', file='trawl.csv'}",
        "fleets.seine={kind='catch', file='seine.csv', f_before_spawning=0.4}"}},
      {"sum_fleet",
       {"fleets.trawl={kind='catch', file='late_trawl.csv'}", "fleets.seine={kind='catch', file='late_seine.csv'}"}},
      {"tags", {"fleets.tags={kind='tags', file='recaptures.txt'}"}},
      {"components", {larvae(1), larvae(2), larvae(3), "sam.component_sd=all", "sam.quirks=true"}},
      {"supplied_covariance", {"fleets.surveya.supplied_relative_covariance=matrices.txt"}},
      {"mortality_process", {"data.natural_mortality=noisy_m.csv", "sam.natural_mortality_process={mean='all'}"}},
      {"weight_and_maturity_processes",
       {"data.stock_weight=noisy_weight.csv", "data.maturity=noisy_maturity.csv", "sam.stock_weight_process=true",
        "sam.maturity_process=true", index("ssb").settings[0]}},
      {"catch_weight_process", {"data.catch_weight=noisy_weight.csv", "sam.catch_weight_process=true"}}};
  return options;
}

void write_option_files(const std::string& folder) {
  const fs::path path = folder;
  SyntheticStock{.years = 30}.write(path);
  // A missing cell in the middle of a year, one at its end, and a whole missing year.
  std::vector<std::string> lines = io::split(read_file(path / "survey.dat"), "\n");
  for (const auto& [line, cells] :
       std::vector<std::pair<int, std::vector<int>>>{{12, {2}}, {17, {4}}, {21, {1, 2, 3, 4}}}) {
    std::vector<std::string> row = io::split(lines[line]);
    for (const int cell : cells) row[cell] = "NA";
    lines[line] = io::join(row, " ");
  }
  write_file(path / "survey.dat", io::join(lines, "\n"));

  std::string weights = "year,1,2,3,4\n";
  for (int year = 2000; year < 2030; ++year) weights += fmt::format("{},1,NA,{},2\n", year, 0.5 + year % 3);
  write_file(path / "weights.csv", weights);

  // Aggregate indices that follow a first fit, with a fixed pattern of errors.
  const Result first = fit(Study::load(path));
  const std::vector<double>& series = first.table("series").column("estimate").numbers;
  std::string totals = "year,ssb,catch,fishable-biomass,total-catch,total-landings,biomass,numbers,fbar\n";
  for (int y = 5; y < 29; ++y) {
    const double error = 1.0 + 0.06 * (y * 7 % 5 - 2);
    const double biomass = error * series[90 + y];
    const double yield = error * series[120 + y];
    totals += y == 12 ? ""
                      : fmt::format("{},{},{},{},{},{},{},{},{}\n", 2000 + y, 0.1 * error * series[y], 0.1 * yield,
                                    0.01 * biomass, yield, 0.95 * yield, 0.1 * biomass, 0.1 * biomass,
                                    error * series[30 + y]);
  }
  write_file(path / "totals.csv", totals);
  write_further_data(path, first);
}

}  // namespace shoal::testing
