#include "studies/compare/compared_run.hpp"

#include <cstring>
#include <sstream>
#include <stdexcept>
#include <vector>

#include "io/json.hpp"
#include "io/table.hpp"

namespace shoal::studies {
namespace {

/// Passes every member to `visit`, which writes or reads it. The order is the stored format.
template <class Run, class Visitor>
void for_each_member(Run& run, const Visitor& visit) {
  for (auto* text : {&run.name, &run.status, &run.reason, &run.fingerprint}) visit(*text);
  for (auto* number : {&run.nll, &run.max_gradient, &run.parameters, &run.observations, &run.dic}) visit(*number);
  for (auto* table : {&run.series, &run.estimates, &run.single_values, &run.statistics}) visit(table->columns);
}

struct ByteWriter {
  std::string& bytes;

  void operator()(double number) const { bytes.append(reinterpret_cast<const char*>(&number), sizeof(number)); }
  void operator()(const std::string& text) const {
    (*this)(static_cast<double>(text.size()));
    bytes += text;
  }
  void operator()(const Column& column) const {
    (*this)(column.name);
    (*this)(column.numbers);
    (*this)(column.text);
  }
  template <class Item>
  void operator()(const std::vector<Item>& items) const {
    (*this)(static_cast<double>(items.size()));
    for (const Item& item : items) (*this)(item);
  }
};

struct ByteReader {
  std::string_view& bytes;

  [[nodiscard]] std::size_t checked(double size) const {
    if (std::isnan(size) || size < 0.0 || size > static_cast<double>(bytes.size()))
      throw std::runtime_error("a stored run is cut short; the checkpoint is damaged.");
    return static_cast<std::size_t>(size);
  }
  [[nodiscard]] std::size_t size() const {
    double count = 0.0;
    (*this)(count);
    return checked(count);
  }
  void operator()(double& number) const {
    std::memcpy(&number, bytes.data(), checked(sizeof(number)));
    bytes.remove_prefix(sizeof(number));
  }
  void operator()(std::string& text) const {
    const std::size_t length = size();
    text = bytes.substr(0, length);
    bytes.remove_prefix(length);
  }
  void operator()(Column& column) const {
    (*this)(column.name);
    (*this)(column.numbers);
    (*this)(column.text);
  }
  template <class Item>
  void operator()(std::vector<Item>& items) const {
    items.resize(size());
    for (Item& item : items) (*this)(item);
  }
};

}  // namespace

std::string ComparedRun::to_bytes() const {
  std::string bytes;
  for_each_member(*this, ByteWriter{bytes});
  // What was added after the first format goes into the JSON, where its absence does no harm.
  std::ostringstream csv;
  io::write_csv(curves, csv);
  io::Value rest = about;
  if (curves.rows() > 0) rest.set("curves", csv.str());
  return bytes + io::to_json(rest);
}

ComparedRun ComparedRun::from_bytes(std::string_view bytes) {
  ComparedRun run;
  for_each_member(run, ByteReader{bytes});
  run.about = io::parse_json(std::string(bytes)).value_or(io::Value());
  if (const io::Value& curves = run.about["curves"]) {
    std::istringstream csv(curves.text());
    run.curves = io::read_csv("curves", csv, {"fleet"});
  }
  return run;
}

}  // namespace shoal::studies
