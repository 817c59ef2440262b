// libFuzzer's entry point. SHOAL_FUZZ_TARGET names what reads the bytes. Any exception but InputError is a failure.
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

#include <httplib.h>
#include <minizip/zip.h>

#include "io/json.hpp"
#include "io/lowestoft.hpp"
#include "io/sam_config.hpp"
#include "io/selection.hpp"
#include "io/table.hpp"
#include "io/tags.hpp"
#include "io/text.hpp"
#include "io/toml.hpp"
#include "io/workbook.hpp"
#include "language/formula.hpp"
#include "models/advice.hpp"
#include "models/common/age_groups.hpp"
#include "models/custom/custom.hpp"
#include "models/likelihood.hpp"
#include "models/production/series_file.hpp"
#include "models/simulation.hpp"
#include "service/routes.hpp"

namespace shoal::fuzzing {
namespace {

void read_sheet(io::Sheet sheet) {
  io::Inputs inputs(".");
  io::TableAccount& account = inputs.account().table(sheet.source);
  const io::Csv csv(std::move(sheet), account);
  inputs.use(read_age_table(csv, {.purpose = "catch", .fleet = "a"}, inputs), "catch");
  static_cast<void>(inputs.warnings());
}

void read_csv(const std::string& bytes) { read_sheet(split_into_cells(io::decode_text("f", bytes))); }

void read_workbook(const std::string& bytes) {
  io::Workbook workbook("f", bytes);
  for (std::size_t sheet = 0; sheet < workbook.sheet_names().size(); ++sheet) read_sheet(workbook.read(sheet));
}

/// The XML of one sheet, in a sound archive, since a damaged archive hides all that is in it.
void read_worksheet(const std::string& bytes) {
  const std::map<std::string, std::string> parts{
      {"_rels/.rels", "<Relationships><Relationship Type='/officeDocument' Target='xl/workbook.xml'/></Relationships>"},
      {"xl/workbook.xml", "<workbook><sheets><sheet name='a' id='1'/></sheets></workbook>"},
      {"xl/_rels/workbook.xml.rels",
       "<Relationships><Relationship Id='1' Type='/worksheet' Target='a.xml'/>"
       "<Relationship Id='2' Type='/sharedStrings' Target='s.xml'/></Relationships>"},
      {"xl/s.xml", "<sst><si><t>year</t></si><si><t>age</t></si></sst>"},
      {"xl/a.xml", bytes}};
  zipFile archive = zipOpen("input.xlsx", APPEND_STATUS_CREATE);
  for (const auto& [name, content] : parts) {
    zipOpenNewFileInZip(archive, name.c_str(), nullptr, nullptr, 0, nullptr, 0, nullptr, 0, 0);
    zipWriteInFileInZip(archive, content.data(), static_cast<unsigned>(content.size()));
    zipCloseFileInZip(archive);
  }
  zipClose(archive, nullptr);
  io::Inputs inputs(".");
  static_cast<void>(read_age_table(inputs.read_table({.path = "input.xlsx"}), {}, inputs));
}

/// As each kind of file of a production model.
void read_series(const std::string& bytes) {
  using models::production::SeriesRole;
  std::ofstream("input.csv", std::ios::binary) << bytes;
  io::Inputs inputs(".");
  for (const SeriesRole role : {SeriesRole::kErrors, SeriesRole::kIndex, SeriesRole::kCatch})
    static_cast<void>(models::production::read_series("input.csv", role, inputs));
}

void read_lowestoft(const std::string& bytes) {
  io::Inputs inputs(".");
  const io::TextFile file = io::decode_text("f", bytes);
  static_cast<void>(is_lowestoft_table(file));
  try {
    static_cast<void>(read_lowestoft_table(file, "catch", inputs));
  } catch (const InputError&) {
    static_cast<void>(read_lowestoft_surveys(file, inputs));
  }
}

void read_matrices(const std::string& bytes) {
  io::Inputs inputs(".");
  static_cast<void>(read_lowestoft_matrices(io::decode_text("f", bytes), "matrices", inputs));
}

void read_tag_rows(const std::string& bytes) {
  io::Inputs inputs(".");
  use_tags(read_tags(io::decode_text("f", bytes), inputs), inputs);
}

void read_config(const std::string& bytes) {
  static_cast<void>(io::make_config_entry("key", bytes, {}).flat());
  for (const io::ConfigEntry& entry : read_sam_config(io::decode_text("f", bytes))) static_cast<void>(entry.flat());
}

/// What is read must be read again when it is written out.
void read_study(const std::string& bytes) {
  io::Value study;
  try {
    study = io::parse_toml(io::decode_text("f", bytes));
  } catch (const InputError&) {
    study = io::parse_assignment(bytes, {});
  }
  study.merge(io::parse_assignment("again=" + study.to_toml(), {}));
  static_cast<void>(io::to_toml_document(study));
}

/// With a plain number for the stock, and then with one that only a lane would know.
void read_expression(const std::string& bytes) {
  const language::Formula formula(io::Value{bytes});
  symbolic::Graph graph;
  for (const symbolic::Expr ssb : {symbolic::Expr(2.0), graph.leaf(symbolic::Space::kDatum, 0)}) {
    language::Scope scope{{"index", [ssb] { return language::Vector{1.0, ssb, 0.0}; }}};
    language::define(scope, "ssb", ssb);
    static_cast<void>(formula.value(scope));
  }
}

/// A whole model over a few years of data, as far as its likelihood and a year of its future.
void read_equations(const std::string& bytes) {
  static const io::Value kStudy = io::parse_assignment(
      "data = { ages = [1, 3], M = 0.2, weight = [1, 2, 3], catch = { first_year = 2000, values = [5, 9, 14, 0, 12] }, "
      "index = { first_year = 2000, values = [9, 'NA', 7.5, 0, 5.6] }, "
      "survey = { file = 'survey.csv', column = 'n', by = ['survey', 'year', 'age'] }, "
      "tows = { file = 'survey.csv', by = 'row' } }",
      {});
  std::ofstream table("survey.csv");
  table << "survey,year,age,n\n";
  for (int i = 0; i < 29; ++i)
    table << (i < 15 ? "fall," : "spring,") << 2000 + i / 3 % 5 << ',' << 1 + i % 3 << ',' << i % 7 << '\n';
  table.close();
  io::Value study = kStudy;
  study.set("equations", bytes + "\n");
  io::Inputs inputs(".");
  const std::unique_ptr<models::Model> model = models::custom::make_model(study, inputs);
  const models::Problem problem = model->declare(models::Gaps::kFill);
  static_cast<void>(make_density(problem, models::Switches::kLeading));
  static_cast<void>(problem.encode(problem, real_measurements(problem)));
  if (!problem.advice) return;
  models::FutureContext context(1, true);
  const auto future = problem.advice->future(problem.advice->defaults(models::Use::kProjection), context);
  const std::array years{future->fish(future->first_year, future->first_state, {models::Target::Kind::kCatch, 3.0})};
  const models::FutureData data{future->first_year, {{"index", "index", {future->first_year}}}, future->averaged_years};
  static_cast<void>(future->observe(data, years));
  static_cast<void>(model->extended(data)->declare(models::Gaps::kKeep));
}

/// Groups of ages, one a line. Described in words, they must read as the same groups.
void read_groups(const std::string& bytes) {
  constexpr io::Span kAges{1, 20};
  models::Keys keys = models::GroupReader().read(io::split(bytes, "\n"), kAges);
  models::Keys again = models::GroupReader().read(models::describe_groups({&keys}, 0), kAges);
  models::renumber({&keys});
  models::renumber({&again});
  for (const int age : kAges) {
    if (keys(age) != again(age)) throw std::logic_error("the words give other groups");
  }
}

/// A table and a summary, as of a saved fit.
void read_results(const std::string& bytes) {
  std::istringstream stream(bytes);
  std::ostringstream again;
  io::write_csv(io::read_csv("t", stream), again);
  static_cast<void>(io::to_json(io::parse_json(bytes).value_or(io::Value())));
}

/// A connection that exists only in memory.
class Conversation final : public httplib::Stream {
 public:
  explicit Conversation(std::string_view request) : unread_(request) {}

  [[nodiscard]] bool is_readable() const override { return true; }
  [[nodiscard]] bool is_writable() const override { return true; }
  ssize_t read(char* bytes, std::size_t most) override {
    const std::size_t count = unread_.copy(bytes, most);
    unread_.remove_prefix(count);
    return static_cast<ssize_t>(count);
  }
  ssize_t write(const char* bytes, std::size_t count) override {
    answer.append(bytes, count);
    return static_cast<ssize_t>(count);
  }
  void get_remote_ip_and_port(std::string& /*address*/, int& /*port*/) const override {}
  void get_local_ip_and_port(std::string& /*address*/, int& /*port*/) const override {}
  [[nodiscard]] socket_t socket() const override { return 0; }

  std::string answer;

 private:
  std::string_view unread_;
};

/// The real routes on a queue in the present folder, with no socket and no workers. Every study passes its check.
class Endpoint final : public httplib::Server {
 public:
  Endpoint() : settings_(io::parse_assignment(kFlags, {})["flags"], ""), queue_(settings_) {
    settings_.program = "true";
    add_routes(*this, queue_, settings_);
    svr_sock_ = 0;  // Or it would take itself to be shutting down.
  }

  void answer(const std::string& request) {
    Conversation conversation(request);
    bool closed = false;
    process_request(conversation, true, closed, nullptr);
    if (conversation.answer.starts_with("HTTP/1.1 500")) throw std::logic_error(conversation.answer);
    for (const service::Job& job : queue_.list(INT64_MAX, 1)) {
      if (job.id <= 2) continue;
      queue_.settle(job.id, "done", "");
      queue_.remove(job.id);
    }
  }

 private:
  static constexpr const char* kFlags =
      "flags={folder='endpoint', host='localhost', port=0, workers=1, threads=1, backend='cpu', memory=0, "
      "max-seconds=1, max-upload=1, max-file=1, max-queue=9, max-replicates=9}";

  service::Settings settings_;
  service::JobQueue queue_;
};

void call_endpoint(const std::string& bytes) {
  static Endpoint endpoint;
  endpoint.answer(bytes);
}

}  // namespace
}  // namespace shoal::fuzzing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace fuzzing = shoal::fuzzing;
  static const char* const name = std::getenv("SHOAL_FUZZ_TARGET");  // NOLINT(concurrency-mt-unsafe): one thread.
  static const auto target =
      std::map<std::string, void (*)(const std::string&)>{
          {"csv", fuzzing::read_csv},           {"lowestoft", fuzzing::read_lowestoft},
          {"matrices", fuzzing::read_matrices}, {"tags", fuzzing::read_tag_rows},
          {"config", fuzzing::read_config},     {"study", fuzzing::read_study},
          {"groups", fuzzing::read_groups},     {"results", fuzzing::read_results},
          {"workbook", fuzzing::read_workbook}, {"worksheet", fuzzing::read_worksheet},
          {"series", fuzzing::read_series},     {"equations", fuzzing::read_equations},
          {"endpoint", fuzzing::call_endpoint}, {"expression", fuzzing::read_expression}}
          .at(name == nullptr ? "" : name);
  try {
    target({data, data + size});
  } catch (const shoal::InputError&) {
    return 0;
  }
  return 0;
}
