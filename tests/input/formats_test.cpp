// Files as people save them must give the numbers of the clean file, or a message that names the cause.
#include <algorithm>
#include <array>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include <iconv.h>

#include "io/lowestoft.hpp"
#include "io/sam_config.hpp"
#include "io/text.hpp"
#include "io/toml.hpp"
#include "studies/study.hpp"
#include "tests/input/reading.hpp"

namespace shoal::testing {
namespace {

/// Of text in Latin-1.
std::string utf16(const std::string& text, bool little_endian) {
  std::string bytes;
  for (const char letter : text) bytes += little_endian ? std::string{letter, '\0'} : std::string{'\0', letter};
  return bytes;
}

constexpr const char* kClean = "2001-2002 x 6-7: 1085 0.58 nan 2";

/// By the C library. Empty if the bytes are not of that encoding.
std::string by_iconv(std::string bytes, const char* encoding) {
  std::array<char, 64> text{};
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  return in_left == 0 ? text.data() : "";
}

TEST(Formats, EncodingsAreReadAsIconvReadsThem) {
  const auto expect_alike = [](const std::string& bytes, const char* encoding) {
    if (const std::string text = by_iconv(bytes, encoding); text.empty()) {
      EXPECT_THAT(refusal([&] { io::decode_text("f", bytes); }), HasSubstr("not a text file")) << bytes;
    } else {
      EXPECT_EQ(io::decode_text("f", bytes).lines, io::decode_text("f", text).lines) << bytes;
    }
  };
  for (int byte = 0x80; byte <= 0xFF; ++byte) expect_alike({'a', static_cast<char>(byte), 'z'}, "WINDOWS-1252");
  // A letter above Latin-1, a surrogate pair, each half alone, and a cut file.
  for (const std::string units : {"\x48\x9C", "\x3D\xD8\x1F\xDC", "\x3D\xD8", "\x1F\xDC", "\x48"})
    expect_alike("\xFF\xFE" + units, "UTF-16LE");
}

TEST(Formats, CsvAsSavedInManyWays) {
  const std::string plain = "year,6,7\n2001,1085,0.58\n2002,NA,2\n";
  const std::string french =
      "Ann\xE9"
      "e;6;7+\r\n2001;1\xA0"
      "085;0,58\r\n2002;;2\r\n";
  const std::vector<std::string> variants{
      plain,
      french,
      "\xEF\xBB\xBF" + plain,
      "\xFF\xFE" + utf16(french, true),
      "\xFE\xFF" + utf16(plain, false),
      utf16(plain, true),
      "ANN\303\211E\t6\t7+\r2001\t1\342\200\257085\t0,58\r2002\t-\t2",
      "Table 3. Catch at age, by year,,\n,,\nYear,Age 6,Age 7+,,\n\n2001,\"1,085\",0.58,,\n,,\n2002,n/a,2.0,,\n,,\n",
      "year,6,7\n2001,1085,\"0,58\"\n2002,,2\n",
      "\"\",\"year\",\"X6\",\"X7.\"\n\"1\",2001,1085,5.8e-1\n\"2\",2002,NA,2\n",
      "\"year\"\t\"6\"\t\"7\"\n\"1\"\t2001\t1085\t0.58\n\"2\"\t2002\tNA\t2\n",
      "\"\",\"6\",\"7\"\n\"2001\",1085,0.58\n\"2002\",NA,2\n",
      "7,year,6\n2,2002,NA\n.58,2001,+1085\n",
      "age,year,value\n6,2001,1085\n7+,2001,0.58\n7+,2002,2\n"};
  for (const std::string& variant : variants) EXPECT_EQ(as_csv(variant), kClean) << variant;
}

TEST(Formats, CsvThatIsAmbiguousOrWrong) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"year;6;7\n2001;1,085;3\n", "f.csv:2: in '1,085' the mark could be decimal or could separate thousands"},
      {"year;6;7\n2001;1.5;0,58\n", "f.csv:2: found '0,58', but this file has both"},
      {"year,6,7\n2001,1085,0,58\n", "f.csv:2: this row has 4 cells"},
      {"year,6,7\n2001,1,2\n2002,1", "f.csv:3: this row has 2 cells"},
      {"year,6,7\n2001,1,2\n2001,3,4\n", "f.csv:3: year 2001 age 6 is given twice, here and on line 2"},
      {"year,6,7,8-10\n2001,1,2,3\n", "f.csv:1: the column '8-10' is not an age"},
      {"year,6,7\n2001,1,2\n20O2,1,2\n", "f.csv:3: found '20O2'"},
      {"2001,1,2\n2002,1,2\n", "f.csv:1: found no header row"},
      {std::string("PK\x03\x04\x14\0\x06\0", 8), "not a text file"}};
  for (const auto& [bytes, expected] : cases)
    EXPECT_THAT(refusal([&, text = bytes] { as_csv(text); }), HasSubstr(expected));
}

TEST(Formats, PointsThatMaySeparateThousandsAndAnEmptyConfigAreRefused) {
  const Scratch folder;
  const fs::path study = folder.write("study.toml", "model = 'spict'\ndata = { catch = 'a.csv', index = 'b.csv' }");
  folder.write("b.csv", "year,index\n2001,3\n2002,2\n2003,4\n");
  const std::string table = "year;value\n2001;1.085\n2002;950\n2003;12.400\n2004;800\n";
  folder.write("a.csv", table + "2005;700\n");
  EXPECT_THAT(refusal([&] { Study::load(study); }), HasSubstr("a.csv:2: every point"));
  folder.write("a.csv", table + "2005;7.5\n");
  EXPECT_NO_THROW(Study::load(study));

  SyntheticStock{}.write(folder.path());
  folder.write("model.cfg", "");
  EXPECT_THAT(refusal([&] { Study::load(folder.path()); }), HasSubstr("model.cfg"));
}

TEST(Formats, LowestoftAsSavedInManyWays) {
  const std::string plain = "Title\n1 2\n2001 2002\n6 7\n1\n1085 0.58\nNA 2\n";
  const std::vector<std::string> variants{
      plain,
      "\xEF\xBB\xBF" + plain,
      "\xFF\xFE" + utf16(plain, true),
      "Morue p\352ch\351e\r\n1\t2\t\r\n2001\t2002\t\r\n6\t7\r\n1\t\t\r\n1085\t0,58\t\r\n\r\nNA\t2\t\r\n\x1A",
      "T\n1 2\n2001;2002\n6;7+\n1\n1\240085;0,58;\nNA;2\n",
      "T\n1 2\n2001 2002\n6 7\n1\n1 085\t0.58\nNA\t2\n",
      "\r\r 2001  2002 years\r6 7\r1\r1.085e3 .58 9 # a comment\rNA 2 9"};
  for (const std::string& variant : variants) EXPECT_EQ(as_lowestoft(variant), kClean) << variant;
  EXPECT_THAT(refusal([] { as_lowestoft("\n\n2001 2002\n6 7\n1\n1 085 3\n2 400 5"); }),
              HasSubstr("f.dat:6: '085' looks like"));
  EXPECT_EQ(as_lowestoft("\n\n2001 2002\n6 7\n2\n1 2"), "2001-2002 x 6-7: 1 2 1 2");
  EXPECT_EQ(as_lowestoft("\n\n2001 2002\n6 7\n3\n4"), "2001-2002 x 6-7: 4 4 4 4");
  EXPECT_EQ(as_lowestoft("\n\n2001 2002\n6 7\n5\n1\n2"), "2001-2002 x 6-7: 1 1 2 2");
}

/// The same text in each encoding and with each line end. It must be in Latin-1.
std::vector<std::string> savings_of(const std::string& text) {
  std::vector<std::string> all;
  for (const std::string end : {"\n", "\r\n", "\r", " \n\n"}) {
    std::string latin;
    std::string utf8;
    for (const char letter : text) {
      latin += letter == '\n' ? end : std::string(1, letter);
      utf8 += letter == '\n' ? end : letter == '\xE9' ? "\xC3\xA9" : std::string(1, letter);
    }
    all.insert(all.end(),
               {latin, utf8, "\xEF\xBB\xBF" + utf8, "\xFF\xFE" + utf16(latin, true), "\xFE\xFF" + utf16(latin, false)});
  }
  return all;
}

TEST(Formats, StudiesAndConfigsAsSavedInManyWays) {
  for (const std::string& bytes : savings_of("title = \"Relev\xE9\"\n[sam]\nfbar = [2, 4]\n"))
    EXPECT_EQ(io::parse_toml(io::decode_text("s.toml", bytes)).to_toml(),
              io::parse_toml({"", {"title = 'Relev\xC3\xA9'", "sam.fbar = [2, 4]"}}).to_toml());
  for (const std::string& bytes : savings_of("# \xE9\n$FBARrange\n2\t4\n"))
    EXPECT_THAT(read_sam_config(io::decode_text("model.cfg", bytes)).at(0).flat().tokens, ElementsAre("2", "4"));
}

TEST(Formats, LengthDataInFrenchGiveTheSameModel) {
  const Scratch folder;
  fs::copy(project_path("data/halibut-synthetic"), folder.path());
  const auto observations = [&] {
    const Study study =
        Study::load(folder / "base.toml", {"data.years=[2012, 2020]", "fleets.GRNF_LL.allocation=0.01"});
    return study.loaded().model->declare(models::Gaps::kKeep).data;
  };
  const std::vector<double> clean = observations();
  for (const auto& [name, header] : {std::pair("lengths.csv",
                                               "Ann\xE9"
                                               "e;Flotte;Sexe;Longueur;Proportion"),
                                     {"catch.csv", "ANNEE;flotte;Captures"},
                                     {"indices.csv", "an;relev\xE9;indice"}}) {
    std::string text = read_file(folder / name);
    text.erase(0, text.find('\n'));
    std::replace(text.begin(), text.end(), ',', ';');
    std::replace(text.begin(), text.end(), '.', ',');
    folder.write(name, "\xFF\xFE" + utf16(std::string("Tableau 1\n\n") + header + text, true));
  }
  EXPECT_EQ(observations(), clean);
}

TEST(Formats, SurveysAreDividedByEffort) {
  io::Inputs inputs(".");
  const auto surveys =
      read_lowestoft_surveys(io::decode_text("s.dat",
                                             "\n\n#4 net, 1.5 m\n2001 2002\n1 1 0.2 0.4\n6 7 0\n2 2170 1.16\n\n0.5 NA "
                                             "1\nSSB\n2001 2001\n1 1 0 0\n-1 -1\n1 9"),
                             inputs);
  ASSERT_EQ(surveys.size(), 2);
  EXPECT_EQ(surveys[0].name, "#4 net, 1.5 m");
  EXPECT_DOUBLE_EQ(surveys[0].timing, 0.3);
  EXPECT_EQ(shown(surveys[0].values), kClean);
  EXPECT_TRUE(surveys[1].aggregate);
}

TEST(Formats, DamagedStudiesAreFittedOrRefusedAndNeverCrash) {
  const Scratch folder;
  SyntheticStock{.years = 6, .ages = 3}.write(folder.path());
  folder.write(
      "model.cfg",
      "$keyLogFsta\n0 1 1\n-1 -1 -1\n-1 -1 -1\n$obsCorStruct\n\"ID\" \"AR\" \"US\"\n$keyCorObs\nNA NA\n0 -1\nNA -1\n"
      "$fbarRange\n1 2\n$noScaledYears\n1\n$keyScaledYears\n2001\n$keyParScaledYA\n0 0 -1\n$keyXtraSd\n2 2001 1 0\n");
  folder.write("extra.csv", "year,age,value\n2001,1,5\n2001,2,3\n2002,1,6\n2002,2,2\n");
  const fs::path study =
      folder.write("study.toml",
                   "model = 'sam'\ndata.folder = '.'\ndata.ages = [1, 3]\nsam.config = 'model.cfg'\n"
                   "sam.n_sd = ['1', '2+']\nfleets.surveya.sd = ['1-2 as a']\nfleets.surveyb.years = [2002, 2005]\n"
                   "data.natural_mortality = { blocks = { '2000-2002' = 0.2, '2003+' = [1, 0.5, 0.3] } }\n");
  const std::vector<std::string> files{"cn.dat",    "sw.dat",     "survey.dat", "model.cfg",
                                       "model.cfg", "study.toml", "study.toml"};
  const std::vector<std::string> pieces{"",      " ", "\n", "-1", "0",  "2", "9",   "NA",
                                        "1e308", ",", "$",  "#",  "\"", "+", "\xFF"};
  std::mt19937 random(1);
  int refused = 0;
  constexpr int kTrials = 1500;
  for (int trial = 0; trial < kTrials; ++trial) {
    const std::string& file = files[random() % files.size()];
    const std::string original = read_file(folder / file);
    std::string damaged = original;
    damaged.replace(random() % damaged.size(), random() % 3, pieces[random() % pieces.size()]);
    folder.write(file, damaged);
    SCOPED_TRACE(damaged);
    refused += refusal([&] { check(Study::load(study)); }) == "(accepted)" ? 0 : 1;
    folder.write(file, original);
  }
  EXPECT_THAT(refused, AllOf(::testing::Gt(kTrials / 5), ::testing::Lt(kTrials * 9 / 10)));
}

TEST(Text, IsNotAsciiWithOneOtherByteAnywhere) {
  for (std::size_t size = 0; size < 20; ++size) {
    EXPECT_TRUE(io::is_ascii(std::string(size, '\x7F')));
    for (std::size_t place = 0; place < size; ++place)
      EXPECT_FALSE(io::is_ascii(std::string(size, 'a').replace(place, 1, "\x80"))) << size << " " << place;
  }
}

TEST(Text, WordsAreTheSameInAnyLetterCase) {
  EXPECT_TRUE(io::same_word("keyLogFsta", "KEYlogfSTA"));
  EXPECT_TRUE(io::same_word("Année", "ANNÉE"));
  EXPECT_FALSE(io::same_word("keyVarF", "keyVarG"));
  EXPECT_FALSE(io::same_word("a[", "a{"));
}

TEST(Inputs, APeekChangesNeitherWhatIsReadNorItsHash) {
  const Scratch folder;
  for (const std::size_t size : {0, 1, 8191, 8192, 8193}) {  // A peek takes 8,192 bytes.
    folder.write("f.dat", std::string(size, '7'));
    io::Inputs plain(folder.path());
    io::Inputs peeking(folder.path());
    EXPECT_EQ(peeking.peek("f.dat").lines.empty(), size == 0);
    EXPECT_FALSE(peeking.has_read("f.dat"));
    EXPECT_EQ(peeking.read("f.dat", {}).lines, plain.read("f.dat", {}).lines) << size;
    EXPECT_EQ(peeking.hashes(), plain.hashes()) << size;
    EXPECT_TRUE(peeking.has_read("f.dat"));
  }
}

}  // namespace
}  // namespace shoal::testing
