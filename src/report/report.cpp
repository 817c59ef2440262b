#include "report/report.hpp"

#include <algorithm>
#include <string_view>

#include "io/toml.hpp"
#include "report/markup.hpp"
#include "report/sections.hpp"

namespace shoal::report {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body{font:15px/1.5 Helvetica,Arial,sans-serif;color:#222;background:#fff;max-width:960px;margin:0 auto;padding:1em 1.5em 3em}
h1{margin-bottom:0;overflow-wrap:anywhere}h2{margin-top:1.8em;border-bottom:1px solid #ccc}h3{margin-bottom:.2em;overflow-wrap:anywhere}
svg{max-width:100%;height:auto}figure{margin:0;break-inside:avoid}figcaption,.about{color:#555}
.verdict{padding:.6em 1em;border-left:6px solid}.good{border-color:#009E73;background:#e6f5f0}
.mixed{border-color:#E69F00;background:#fdf4e0}.bad{border-color:#D55E00;background:#fbeae0}
pre{background:#f6f6f6;padding:.8em;font-size:13px}pre,.table{overflow-x:auto}li{overflow-wrap:anywhere}nav a{margin-right:1.2em}
table{border-collapse:collapse;font-size:13px}th,td{padding:.15em .7em;border-bottom:1px solid #e6e6e6;text-align:left}
.number{text-align:right;white-space:nowrap}summary{cursor:pointer;margin-top:.8em}a{color:#0072B2}
</style>
)";

std::string verdict(const Outcome& outcome) {
  const io::Value& summary = outcome.summary;
  std::string words;
  std::string tone = outcome.converged ? "good" : "bad";
  if (summary["converged"] && !outcome.converged) {
    words = "<b>The fit did not converge. Do not use these estimates.</b> " + escape(summary["failure"].text());
  } else if (summary["model"].text() == "imported" && summary["converged"]) {
    words = "<b>The stock was imported.</b> Its numbers and F are another program's, and were not checked by a fit.";
  } else if (summary["converged"]) {
    words = "<b>The fit converged.</b>";
    if (summary["max_gradient"])
      words += fmt::format(" Its largest gradient is {:.1e}.", summary["max_gradient"].any_number());
    if (summary["max_rhat"]) {
      words += fmt::format(" Its largest R-hat is {:.3f}, and it had {} divergences.", summary["max_rhat"].any_number(),
                           summary["divergences"].big_whole());
      if (summary["divergences"].big_whole() > 0) tone = "mixed";
    }
  }
  for (const std::string things : {"starts", "replicates", "peels", "jitters", "runs", "refits"}) {
    const io::Value& converged = summary[things + "_converged"];
    if (!converged) continue;
    words += fmt::format(" <b>{} of {} {} converged.</b>", converged.big_whole(), summary[things].big_whole(), things);
    if (outcome.converged && converged.big_whole() < summary[things].big_whole()) tone = "mixed";
  }
  return fmt::format("<p class=\"verdict {}\">{}</p>\n", tone,
                     words.empty() ? "<b>The study is valid.</b> Nothing was fitted." : words);
}

std::string table_html(const Table& table) {
  constexpr std::size_t kMostRows = 500;
  constexpr std::size_t kMostRowsOpen = 40;
  const std::size_t shown = std::min(table.rows(), kMostRows);
  std::string html = fmt::format("<details{}><summary>{}.csv{}</summary><div class=\"table\"><table><tr>",
                                 shown <= kMostRowsOpen ? " open" : "", table.name,
                                 shown < table.rows() ? fmt::format(" (the first {} rows)", shown) : "");
  for (const Column& column : table.columns)
    html += fmt::format("<th{}>{}</th>", column.text.empty() ? " class=\"number\"" : "", escape(column.name));
  for (std::size_t row = 0; row < shown; ++row) {
    html += "</tr>\n<tr>";
    for (const Column& column : table.columns) {
      html += column.text.empty() ? "<td class=\"number\">" + io::readable(column.numbers[row])
                                  : "<td>" + escape(column.text[row]);
      html += "</td>";
    }
  }
  return html + "</tr></table></div></details>\n";
}

std::string opening(const Outcome& outcome) {
  const io::Value& summary = outcome.summary;
  const std::string title = escape(summary["title"].text());
  std::string html = fmt::format("{}<title>{}</title></head><body>\n<h1>{}</h1>\n", kHead, title, title);
  html += fmt::format("<p class=\"about\">shoal {} {}, model {}{}</p>\n", escape(summary["version"].text()),
                      escape(summary["command"].text()), escape(summary["model"].text()),
                      summary["backend"] ? escape(fmt::format(", on {} ({}), seed {}", summary["backend"].text(),
                                                              summary["hardware"].text(), summary["seed"].big_whole()))
                                         : "");
  html += verdict(outcome);
  if (summary["note"]) html += "<p>" + escape(summary["note"].text()) + "</p>\n";
  if (!outcome.warnings.empty()) html += "<h3>Warnings</h3><ul>\n";
  for (const std::string& warning : outcome.warnings) html += "<li>" + escape(warning) + "</li>\n";
  if (!outcome.warnings.empty()) html += "</ul>\n";
  return html + "<pre>" + escape(outcome.text) + "</pre>\n";
}

std::string provenance(const Outcome& outcome) {
  std::string inputs;
  for (const io::Value& input : outcome.summary["inputs"].entries()) inputs += input.text() + "  " + input.key() + "\n";
  return fmt::format(
      "<h2>Settings and inputs</h2>\n<details><summary>Settings in force</summary><pre>{}</pre></details>\n"
      "<details><summary>SHA-256 of the inputs</summary><pre>{}</pre></details>\n",
      escape(io::to_toml_document(outcome.summary["settings"])), escape(inputs));
}

}  // namespace

std::vector<std::pair<std::string, std::string>> render_report(const Outcome& outcome) {
  std::vector<std::pair<std::string, std::string>> files;
  std::string contents;
  std::string body;
  int number = 0;
  for (const auto make :
       {mse_section, projection_section, references_section, selftest_section, retro_section, comparison_section,
        diagnostics_section, stock_section, posterior_section, fit_section, length_section, data_section}) {
    const Section section = make(outcome);
    std::string html;
    for (const Figure& figure : section.figures) {
      files.emplace_back("figures/" + figure.name + ".svg", to_svg(figure));
      html += fmt::format("<figure><h3>{}</h3>\n<figcaption>{}</figcaption>\n", escape(figure.title),
                          escape(figure.caption));
      html.append(files.back().second).append("</figure>\n");
    }
    for (const std::string& name : section.tables) {
      if (const Table* table = outcome.find(name)) html += table_html(*table);
    }
    if (html.empty()) continue;
    contents += fmt::format("<a href=\"#s{}\">{}</a>\n", ++number, section.title);
    body.append(fmt::format("<h2 id=\"s{}\">{}</h2>\n", number, section.title)).append(html);
  }
  if (const io::Value& equations = outcome.summary["equations"]) {
    contents += "<a href=\"#equations\">Equations</a>\n";
    body += "<h2 id=\"equations\">Equations</h2>\n<pre>" + escape(equations.text()) + "</pre>\n";
  }
  files.emplace_back("report.html", opening(outcome) + "<nav>" + contents + "</nav>\n" + body + provenance(outcome) +
                                        "</body></html>\n");
  return files;
}

}  // namespace shoal::report
