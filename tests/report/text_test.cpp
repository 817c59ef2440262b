// Numbers and sentences in each language, and how they are fitted into a figure.
#include <random>

#include "io/text.hpp"
#include "report/language.hpp"
#include "report/lettering.hpp"
#include "report/scale.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

std::string in_english(const report::Text& text) { return report::Language("en")(text); }

/// With plain spaces, to be legible here.
std::string in_french(const report::Text& text) {
  std::string french = report::Language("fr")(text);
  for (std::size_t at = french.find("\u00a0"); at != std::string::npos; at = french.find("\u00a0"))
    french.replace(at, 2, " ");
  return french;
}

TEST(ReportText, NumbersAreWrittenAsEachLanguageWritesThem) {
  for (const auto& [text, english, french] : {std::tuple(report::number(1234567.8), "1,234,568", "1 234 568"),
                                              {report::number(-999.96), "-1,000", "-1 000"},
                                              {report::number(0.012345), "0.01235", "0,01235"},
                                              {report::number(9.999e-7), "1×10⁻⁶", "1×10⁻⁶"},
                                              {report::number(2.5e12), "2.5×10¹²", "2,5×10¹²"},
                                              {report::decimals(-0.001, 2), "0.00", "0,00"},
                                              {report::change(0.82, 2), "+0.82", "+0,82"},
                                              {report::percent(0.955), "95.5%", "95,5 %"},
                                              {report::whole(2017), "2017", "2017"},
                                              {report::percent(io::kMissing), "–", "–"}}) {
    EXPECT_EQ(in_english(text), english);
    EXPECT_EQ(in_french(text), french);
  }
}

TEST(ReportText, StoredSentencesAreTranslatedAroundTheUsersNames) {
  EXPECT_EQ(
      in_french(report::message(
          "my data/s 1.csv:7: 2 values of 'Year, 0.5' are negative or absent, and are treated as missing.")),
      "my data/s 1.csv:7 : 2 valeurs de « Year, 0.5 » sont négatives ou absentes et sont traitées comme manquantes.");
  EXPECT_EQ(in_french(report::message("observation sd: catch, ages 1-3; Q1, age 2")),
            "écart-type d’observation : prises, âges 1-3; Q1, âge 2");
  EXPECT_THAT(
      in_french(report::message(
          "the fit did not converge, so do not use its estimates. The gradient is still 0.25, above 0.0001. It is "
          "largest for a (carrying capacity); b (catchability: Q1). Share or fix these, or give other values in "
          "[start].")),
      HasSubstr("encore de 0,25, au-dessus de 0,0001. Il est le plus grand pour a (capacité de charge); b "
                "(capturabilité : Q1)."));
  EXPECT_EQ(in_french(report::say("Fit to {}", report::name("{} {0} Year"))), "Ajustement aux données : {} {0} Year");
}

TEST(ReportText, WhatHasNoFrenchIsKeptAndListed) {
  report::Language french("fr");
  EXPECT_EQ(french(report::message("a sentence that no release has written.")),
            "a sentence that no release has written.");
  EXPECT_EQ(french(report::name("my own fleet")), "my own fleet");
  EXPECT_THAT(french.untranslated(), ElementsAre("a sentence that no release has written."));
  const std::string failed = "the run 'a' failed: s.toml:3: give a number, or a list on one line.";
  EXPECT_EQ(french(report::message(failed)), failed);
  EXPECT_THAT(french.untranslated(), Contains(failed));
  EXPECT_THAT(refusal([] { report::Language("de"); }), HasSubstr("en or fr"));
}

TEST(ReportAxis, WritesAllItsTicksInOneWay) {
  const auto labels = [](double highest) {
    std::vector<std::string> words;
    for (const auto& tick : report::Scale({.from_zero = true}, std::vector{highest}, 0.0, 100.0, 0.0).ticks(30.0))
      words.push_back(in_english(tick.label));
    return words;
  };
  EXPECT_THAT(labels(15000.0), ElementsAre("0", "5,000", "10,000", "15,000"));
  EXPECT_THAT(labels(1.5e7), ElementsAre("0", "0.5×10⁷", "1×10⁷", "1.5×10⁷"));
  EXPECT_THAT(labels(0.6), ElementsAre("0", "0.2", "0.4", "0.6"));
}

TEST(ReportLettering, WrappedLinesFitAndLoseNothingUnlessTheySaySo) {
  std::mt19937 random(21);
  const std::array pieces{"W", "i", " ", "é", "魚", "abc "};
  for (int trial = 0; trial < 500; ++trial) {
    std::string text;
    for (auto count = random() % 40; count > 0; --count) text += pieces[random() % pieces.size()];
    const auto width = static_cast<double>(40 + random() % 200);
    const std::vector<std::string> lines = report::wrapped(text, 12.0, width, 2);
    EXPECT_LE(lines.size(), 2);
    for (const std::string& line : lines) EXPECT_LE(report::text_width(line, 12.0), width + 1.0) << text;
    std::string kept = io::join(lines, "");
    const bool is_cut = kept.ends_with("…");
    std::erase(kept, ' ');
    std::erase(text, ' ');
    EXPECT_TRUE(is_cut ? text.starts_with(kept.substr(0, kept.size() - 3)) : text == kept) << text;
  }
}

}  // namespace
}  // namespace shoal::testing
