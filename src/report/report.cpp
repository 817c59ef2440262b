// Puts the sections together as one page.
#include "report/report.hpp"

#include <string_view>

#include "io/text_file.hpp"
#include "io/toml.hpp"
#include "report/downloads.hpp"
#include "report/markup.hpp"
#include "report/sections/checks.hpp"
#include "report/sections/sections.hpp"
#include "report/sections/words.hpp"

namespace shoal::report {
namespace {

constexpr std::string_view kStyle =
#include "report/web/report.css.inc"
    ;
constexpr std::string_view kScript =
#include "report/web/report.js.inc"
    ;

/// The page may run its own script, known by its hash, and nothing else.
std::string security_policy() {
  const std::string hex = io::sha256(kScript);
  std::string hash;
  for (std::size_t i = 0; i < hex.size(); i += 2) hash += static_cast<char>(std::stoi(hex.substr(i, 2), nullptr, 16));
  return fmt::format("default-src 'none'; style-src 'unsafe-inline'; img-src blob:; script-src 'sha256-{}'",
                     base64(hash));
}

class Page {
 public:
  Page(const Results& results, Language language) : results_(results), language_(std::move(language)) {}

  std::vector<std::pair<std::string, std::string>> render() && {
    const std::string opening = heading() + first_screen();
    std::string contents;
    std::string body;
    for (const auto make : {advice_sheet, mse_section, projection_section, references_section, selftest_section,
                            retro_section, comparison_section, diagnostics_section, stock_section, posterior_section,
                            fit_section, length_section, data_section}) {
      const Section section = make(results_);
      if (section.items.empty()) continue;
      contents += fmt::format("<a href=\"#{}\">{}</a>\n", section.name, words(section.title));
      body += fmt::format("<section id=\"{}\"><h2>{}</h2>\n{}</section>\n", section.name, words(section.title),
                          items_of(section));
    }
    body += provenance();
    files_.emplace_back("report.html", fmt::format("{}<nav>{}</nav>\n{}{}<script>{}</script></body></html>\n", opening,
                                                   contents, body, untranslated(), kScript));
    return std::move(files_);
  }

 private:
  std::string words(const Text& text) { return escape(language_(text)); }
  std::string paragraph(const Text& text) {
    return text.empty() ? "" : fmt::format("<p class=\"about\">{}</p>\n", words(text));
  }

  std::string html_of(const Figure& figure) {
    files_.emplace_back("figures/" + figure.name + ".svg", to_svg(figure, language_));
    return fmt::format("<figure id=\"{}\" data-csv=\"{}\"><h3>{}</h3>\n{}{}</figure>\n", "figure-" + figure.name,
                       packed_csv(figure, language_), words(figure.title), paragraph(figure.caption),
                       files_.back().second);
  }

  std::string html_of(const Listing& listing) {
    constexpr std::size_t kMostRowsOpen = 70;  // So a table by year is open, and is printed.
    return fmt::format("<details id=\"{}\" data-csv=\"{}\"{}><summary>{}</summary>\n{}{}</details>\n",
                       "table-" + listing.name, packed_csv(listing, language_),
                       listing.rows.size() <= kMostRowsOpen ? " open" : "", words(listing.title),
                       paragraph(listing.caption), to_html(listing, language_));
  }

  std::string items_of(const Section& section) {
    std::string html = paragraph(section.note);
    for (const auto& item : section.items) html += std::visit([this](const auto& one) { return html_of(one); }, item);
    return html;
  }

  std::string heading() {
    const io::Value& summary = results_.summary;
    const std::string title = escape(summary["title"].text());
    Text about = say("{}. Model: {}. shoal {}", command_words(summary["command"].text()),
                     model_words(summary["model"].text()), verbatim(summary["version"].text()));
    if (summary["backend"]) {
      about = say("{}, on {} ({}), seed {}", about, verbatim(summary["backend"].text()),
                  name(summary["hardware"].text()), verbatim(summary["seed"].as_text()));
    }
    return fmt::format(
        "<!DOCTYPE html>\n<html lang=\"{0}\"><head><meta charset=\"utf-8\">"
        "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
        "<meta http-equiv=\"Content-Security-Policy\" content=\"{1}\">\n<style>{2}</style>\n"
        "<title>{3}</title></head><body>\n<h1>{3}</h1>\n{4}{5}",
        language_.code(), security_policy(), kStyle, title, paragraph(about),
        summary["note"] ? "<p class=\"note\">" + escape(summary["note"].text()) + "</p>\n" : "");
  }

  std::string first_screen() {
    const std::vector<Check> checks = checks_of(results_);
    const Verdict verdict = verdict_on(results_, checks);
    std::string html = fmt::format("<p class=\"verdict {}\"><b>{}</b>",
                                   verdict.tone == Tone::kBad     ? "bad"
                                   : verdict.tone == Tone::kMixed ? "mixed"
                                                                  : "good",
                                   words(verdict.headline));
    for (const Text& detail : verdict.details) html.append(" ").append(words(detail));
    Section answer = answer_section(results_);
    answer.add(check_listing(checks));
    html += "</p>\n" + items_of(answer);
    const std::vector<io::Value>& warnings = results_.summary["warnings"].items();
    if (warnings.empty()) return html;
    html += fmt::format("<h3>{}</h3><ul>\n", words("Warnings"));
    for (const io::Value& warning : warnings) html += fmt::format("<li>{}</li>\n", words(message(warning.text())));
    return html + "</ul>\n";
  }

  std::string provenance() {
    const io::Value& summary = results_.summary;
    std::string html;
    if (summary["equations"])
      html = fmt::format("<h2>{}</h2>\n<pre>{}</pre>\n", words("Equations"), escape(summary["equations"].text()));
    html += fmt::format("<h2>{}</h2>\n", words("Settings and inputs"));
    for (const io::Value& choice : summary["read"].items()) html += paragraph(message(choice.text()));
    std::string inputs;
    for (const io::Value& input : summary["inputs"].entries())
      inputs += fmt::format("{}  {}\n", input.text(), input.key());
    for (const auto& [title, content] :
         {std::pair<Text, std::string>("Settings in force", io::to_toml_document(summary["settings"])),
          {"SHA-256 of the inputs", inputs}})
      html += fmt::format("<details><summary>{}</summary><pre>{}</pre></details>\n", words(title), escape(content));
    return html;
  }

  /// Error messages have no French, and a run of a comparison may have stored one.
  std::string untranslated() {
    std::string items;
    for (const std::string& english : language_.untranslated()) items += fmt::format("<li>{}</li>\n", escape(english));
    if (items.empty()) return {};
    return fmt::format("<details id=\"untranslated\"><summary>{}</summary><ul lang=\"en\">\n{}</ul></details>\n",
                       words("Text that is left in English"), items);
  }

  const Results& results_;
  Language language_;
  std::vector<std::pair<std::string, std::string>> files_;
};

}  // namespace

std::vector<std::pair<std::string, std::string>> render_report(const Results& results, Language language) {
  return Page(results, std::move(language)).render();
}

}  // namespace shoal::report
