// Each typical mistake gives a message that points at it.
#include "tests/custom/own_model.hpp"

namespace shoal::testing {
namespace {

constexpr const char* kSoundModel = R"(K = positive(start = 900)
r = positive(start = 0.4)
q = positive(start = 0.01)
sd = positive(start = 0.2)
B[years] = state(scale = "log")
B[first_year] ~ lognormal(K, 0.1)
for (y in years[-1]) {
  growth[y] = r * B[y - 1] * (1 - B[y - 1] / K)
  B[y] ~ lognormal(B[y - 1] + growth[y] - catch[y - 1], 0.05)
}
for (y in years) {
  index[y] ~ lognormal(q * B[y], sd)
  U[y] = catch[y] / B[y]
}
roles(stock = B, harvest_rate = U, catch = catch)
)";

constexpr const char* kSoundData = R"(catch = { first_year = 2000, values = [50, 90, 140, 150, 120, 60] }
index = { first_year = 2000, values = [9, 8.8, 7.5, 7.1, 5.6, 5.9] })";

struct Mistake {
  std::string name;
  std::string from, to;
  std::string place;  ///< "line: column"
  std::string words;
  std::string file = "m.model";
};

class OwnMistake : public ::testing::TestWithParam<Mistake> {};

TEST_P(OwnMistake, IsPointedAt) {
  const Mistake& mistake = GetParam();
  const OwnModel own(kSoundModel, kSoundData);
  own.edit(mistake.file, mistake.from, mistake.to);
  const std::string message = refusal([&] { static_cast<void>(check(own.study({"projection.years=2"}))); });
  EXPECT_THAT(message, AllOf(HasSubstr("m.model:" + mistake.place + ": "), HasSubstr(mistake.words), HasSubstr("^")));
}

const std::vector<Mistake>& mistakes() {
  static const std::vector<Mistake> all{
      {"unknown_name", "+ growth[y]", "+ grwth[y]", "9: column 31", "Did you mean 'growth'?"},
      {"unknown_function", "q * B[y]", "q * expo(B[y])", "12: column 28", "Did you mean 'exp'?"},
      {"round_brackets", "q * B[y]", "q * B(y)", "12: column 28", "square brackets"},
      {"bugs_distribution", "lognormal(q", "dnorm(q", "12: column 14", "an sd and not a precision"},
      {"lacking_argument", "B[y], sd)", "B[y])", "12: column 14", "lacks its 'sd'"},
      {"unnamed_gamma", "lognormal(q", "gamma(q", "12: column 22", "gamma(mean = , cv = )"},
      {"misspelt_argument", "(start = 0.4)", "(strat = 0.4)", "2: column 22", "no argument 'strat'"},
      {"open_bracket", "B[y], sd)", "B[y], sd", "12: column 36", "')' is missing"},
      {"open_brace", "0.05)\n}", "0.05)", "7: column 22", "never closed"},
      {"no_times", "r * B[y - 1] *", "r B[y - 1] *", "8: column 17", "Add an operator"},
      {"leading_operator", " * (1 - B", "\n  * (1 - B", "9: column 3", "end that line with it"},
      {"endless_loop", "for (y in years) {", "while (TRUE) {", "11: column 1", "every model ends"},
      {"index_out_of_range", "r * B[y - 1]", "r * B[y - 2]", "8: column 19", "with y = 2001, B[1999] is out of range"},
      {"too_many_indices", "q * B[y]", "q * B[y, 1]", "12: column 28", "[2000-2005], and 2 are given"},
      {"no_index", "q * B[y]", "q * B", "12: column 26", "gives 6 values, where one is wanted"},
      {"cycle", "r * B[y - 1] *", "r * growth[y] *", "8: column 19", "growth[2001] needs growth[2001]"},
      {"cycle_of_states", "lognormal(B[y - 1]", "lognormal(B[y]", "9: column 10", "depends on itself"},
      {"used_before_defined", "for (y in years) {", "for (y in used) {}\nused = years\nfor (y in years) {",
       "11: column 11", "used before it is defined"},
      {"start_before_declared", "start = 900", "start = 9 / q", "1: column 24", "declared above"},
      {"reassigned_in_loop", "  U[y] =", "  total = 1\n  U[y] =", "13: column 3", "as in total[y]"},
      {"defined_twice", "roles(", "U[2003] = 1\nroles(", "15: column 1", "U[2003] is given already, on line 13"},
      {"two_densities", "roles(", "B[2002] ~ flat()\nroles(", "15: column 1", "has a density already, on line 9"},
      {"data_defined", "index[y] ~ lognormal(q * B[y], sd)", "index[y] = q * B[y]", "12: column 3", "write '~'"},
      {"function_defined", "U[y] =", "log(U[y]) =", "13: column 3", "write x = exp(y)"},
      {"state_without_density", "B[first_year] ~ lognormal(K, 0.1)", "", "5: column 1", "B[2000] ~ flat()"},
      {"state_on_other_scale", "scale = \"log\"", "start = 500", "6: column 1", "state(scale = \"log\")"},
      {"uninformed_parameter", "roles(", "h = real()\nroles(", "15: column 1", "nothing informs h"},
      {"start_as_log", "start = 0.2", "start = -1.6", "4: column 23", "natural scale"},
      {"undefined_at_start", "start = 900", "start = 100", "9: column 10",
       "with y = 2002, the density of B[2002] is undefined"},
      {"negative_sd", "sd = positive(start = 0.2)", "sd = real(start = -1)", "12: column 14", "sd is not positive"},
      {"missing_catch", "140", "'NA'", "9: column 10", "catch[2002], which is missing", "study.toml"},
      {"observation_as_known", "q * B[y], sd", "q * B[y], sd * index[y]", "12: column 37", "known(index[...])"},
      {"data_over_estimate", "index[y] ~ lognormal(q * B[y]", "index[y] / B[y] ~ normal(q", "12: column 12",
       "wrong density"},
      {"hidden_data", "index[y] ~ lognormal(q * B[y]", "e[y] = index[y] - q * B[y]; e[y] ~ normal(0", "12: column 31",
       "names no data or state"},
      {"estimated_condition", "U[y] = catch", "if (r > 1) U[y] = catch", "13: column 9", "ifelse()"},
      {"misspelt_text", "U[y] = catch", "if (y == \"fall\") U[y] = catch", "13: column 12", "nothing in the data"},
      {"fixed_years_in_projection", "in years[-1]", "in 2001:2005", "15: column 15", "cannot be projected"},
      {"wrong_control", "catch = catch)", "catch = catch, control = U)", "15: column 61", "does not fall to 0"},
      {"too_many_cells", "roles(", "x[1:9999, 1:9999] = 1\nroles(", "15: column 1", "cells, the limit"},
      {"too_long_loops", "roles(", "for (i in 1:9999) for (j in 1:9999) {}\nroles(", "15: column 37",
       "values, the limit"},
      {"too_deep", "roles(", "for (i in 1:5000) x[i] = x[i + 1] + 1\nx[5001] = 1\nshow(x)\nroles(", "15: column 26",
       "operations deep, the limit"}};
  return all;
}

INSTANTIATE_TEST_SUITE_P(Typical, OwnMistake, ::testing::ValuesIn(mistakes()),
                         [](const auto& one) { return one.param.name; });

TEST(OwnMessage, ShowsTheLineWithAMarkUnderTheMistake) {
  const OwnModel own(kSoundModel, kSoundData);
  EXPECT_THAT(check(own.study({"projection.years=2"})).warnings(), ::testing::IsEmpty());
  own.edit("m.model", "q * B[y]", "qé * B[y] * z");
  own.edit("m.model", "q =", "qé =");
  EXPECT_THAT(refusal([&] { static_cast<void>(own.study()); }),
              ::testing::EndsWith("\n    index[y] ~ lognormal(qé * B[y] * z, sd)\n" + std::string(37, ' ') + "^"));
}

TEST(OwnWarning, NamesDataAndStatementsThatHaveNoEffect) {
  const OwnModel own(kSoundModel + std::string("for (y in last_year:first_year) r ~ normal(1, 1)"),
                     kSoundData + std::string("\nM = 0.2"));
  own.edit("m.model", "K = positive", "K = real");
  own.edit("m.model", "  index[y] ~", "  if (y > 2000) index[y] ~");
  EXPECT_THAT(check(own.study()).warnings(),
              AllOf(Contains(HasSubstr("1 values of 'index' have no density, such as index[2000]")),
                    Contains(HasSubstr("m.model:16: this density is never reached")),
                    Contains(HasSubstr("do not use 'M'")), Contains(HasSubstr("m.model:1: K starts at 900"))));
}

TEST(OwnWarning, NamesAnObservationThatIsReadOnlyAsAStart) {
  const OwnModel own(R"(sd = positive(start = 1)
u[years] = state(start = x)
u[first_year] ~ flat()
for (y in years[-1]) {
  u[y] ~ normal(u[y - 1], 0.3)
  x[y] ~ normal(u[y], sd)
})",
                     "x = { first_year = 2000, values = [1, 2, 1.5, 3, 2.5] }");
  EXPECT_THAT(check(own.study()).warnings(), Contains(HasSubstr("1 values of 'x' have no density, such as x[2000]")));
}

TEST(OwnWarning, RoundingDoesNotHideThatAValueIsAnObservation) {
  const OwnModel own(kSoundModel, kSoundData);
  own.edit("m.model", "q * B[y], sd", "q * B[y], sd / round(index[y])");
  EXPECT_THAT([&] { static_cast<void>(own.study()); },
              ::testing::ThrowsMessage<InputError>(HasSubstr("write known(index")));
  own.edit("m.model", "round(index[y])", "round(known(index[y]))");
  EXPECT_NO_THROW(static_cast<void>(own.study()));
}

}  // namespace
}  // namespace shoal::testing
