#include "service/pages.hpp"

#include <cstdint>

#include <fmt/format.h>

#include "report/markup.hpp"
#include "service/upload.hpp"

namespace shoal::service {
namespace {

using report::escape;

std::string page(const std::string& head, const std::string& body) {
  constexpr const char* kStyle = R"(
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2733; margin: 0 }
main { max-width: 62rem; margin: 1.5rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem } h2 { font-size: 1.1rem; margin-top: 1.8rem } a { color: #0b5fa5 }
.fields { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: .8rem 1.2rem; margin-bottom: 1rem }
label { display: grid; gap: .2rem; align-content: start } small { color: #56616e }
.wide { grid-column: 1 / -1 } time { white-space: nowrap }
input, select, textarea, button { font: inherit; padding: .25rem .5rem; min-width: 0 }
iframe { width: 100%; height: 60vh; border: 0 } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .35rem .6rem .35rem 0; border-bottom: 1px solid #dde2e8; vertical-align: top }
td:nth-child(2), td:nth-child(6) { overflow-wrap: anywhere } td button { padding: 0 .5rem } .failed { color: #b3261e }
)";
  return fmt::format(
      R"(<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">)"
      "<title>shoal</title>{}<style>{}</style>\n{}</html>\n",
      head, kStyle, body);
}

/// To the minute, from the queue's "2026-12-25T01:30:53Z".
std::string time_html(const std::string& stamp) {
  return fmt::format(R"(<time datetime="{}">{} {} UTC</time>)", escape(stamp), escape(stamp.substr(0, 10)),
                     escape(stamp.substr(11, 5)));
}

std::string queue_row(const io::Value& job, bool is_active) {
  const std::string path = fmt::format("v1/jobs/{}", job["id"].big_whole());
  const io::Value& progress = job["progress"];
  std::string news = escape(job["message"].text());
  if (progress) {
    news = fmt::format(R"(<progress value="{0}" max="{1}"></progress> {0} of {1} {2})", progress["done"].big_whole(),
                       progress["total"].big_whole(), escape(progress["stage"].text()));
  } else if (job["state"].text() == "done") {
    news = fmt::format(R"({}<a href="{}" target="_top">Files</a> {})",
                       job["has_report"].flag()
                           ? fmt::format(R"(<a href="{}/results/report.html" target="_top">Report</a> · )", path)
                           : "",
                       path, news);
  }
  return fmt::format(
      R"(<tr><td>{0}<td>{1}<td>{2}<td>{8}<td class="{3}">{3}<td>{4}<td><form method="post" action="{5}/{6}"><button>{7}</button></form>)"
      "\n",
      job["id"].big_whole(), escape(job["name"].text()), escape(job["command"].text()), escape(job["state"].text()),
      news, path, is_active ? "cancel" : "delete", is_active ? "Cancel" : "Delete", time_html(job["submitted"].text()));
}

}  // namespace

std::string front_page() {
  std::string commands;
  for (const std::string& command : job_commands()) commands += "<option>" + command;
  return page("", fmt::format(R"(<main><h1>shoal</h1>
<form method="post" action="v1/jobs" enctype="multipart/form-data"><div class="fields">
<label>Study and data files<input type="file" name="file" multiple required></label>
<label>Command<select name="command">{}</select></label>
<label>Name<input name="name"><small>to know the job by</small></label>
<label>Study file<input name="study"><small>if you chose more than one</small></label>
<label>Replicates<input type="number" name="replicates" min="1"><small>for selftest, project and mse</small></label>
<label>Peels<input type="number" name="peels" min="1" placeholder="5"><small>for retro and diagnose</small></label>
<label>Seed<input type="number" name="seed" min="0" placeholder="1"></label>
<label>Language of the report<select name="language"><option value="en">English<option value="fr">Français</select></label>
<label class="wide">Settings<textarea name="settings" rows="2" placeholder="sam.recruitment=ricker"></textarea><small>one KEY=VALUE on each line, over the study's own</small></label>
</div><button id="submit">Submit</button></form>
<h2>Jobs</h2><iframe src="queue" title="Jobs"></iframe></main>)",
                              commands));
}

std::string queue_page(const io::Value& jobs) {
  std::string rows;
  bool any_active = false;
  for (const io::Value& job : jobs.items()) {
    any_active = any_active || !job["finished"];
    rows += queue_row(job, !job["finished"]);
  }
  return page(fmt::format(R"(<meta http-equiv="refresh" content="{}">)", any_active ? 1 : 15),
              rows.empty()
                  ? "<p>None yet."
                  : "<table><tr><th>Job<th>Name<th>Command<th>Submitted<th>State<th><th>\n" + rows + "</table>");
}

std::string job_page(const io::Value& job) {
  const std::int64_t id = job["id"].big_whole();
  std::string items;
  for (const io::Value& file : job["files"].items())
    items += fmt::format(R"(<li><a href="{0}/results/{1}">{1}</a>)", id, escape(file.text()));
  return page(
      "",
      fmt::format(
          R"(<main><p><a href="../../">All jobs</a><h1>Job {0}: {1}</h1><p>{2}. {3}<ul>{4}<li><a href="{0}/log">log</a></ul></main>)",
          id, escape(job["name"].text()), escape(job["state"].text()), escape(job["message"].text()), items));
}

std::string error_page(const std::string& message, const std::string& home) {
  return page(
      "", fmt::format(
              R"(<main><h1>That was not done</h1><p class="failed">{}<p><a href="{}" target="_top">Back</a></main>)",
              escape(message), home));
}

}  // namespace shoal::service
