#include "studies/mse/loop_group.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace shoal::studies {

LoopGroup::LoopGroup(LoopContext& context, std::vector<ClosedLoop*> loops)
    : context_(context), loops_(std::move(loops)), layout_(context.plan.layout()) {
  const std::optional<Recurrence>& refits = loops_[0]->procedure().refits;
  for (const int year : io::Span{layout_.years.first, layout_.years.last - 1}) {
    if (refits && refits->has(year)) models_[year] = nullptr;
  }
  // All are made now if they can be kept, so that a year that must be refused is so at once.
  for (const auto& [year, model] : models_) {
    if (!keeps_models_) break;
    make_model(year);
    keeps_models_ = !model->is_large();
  }

  const bool has_gpu = context.processors.may_use_gpu();
  const std::int64_t most_numbers = has_gpu ? 128'000'000 : 16'000'000;
  const std::int64_t wanted = has_gpu           ? 16'384
                              : models_.empty() ? 4096
                                                : 256 * std::int64_t{context.processors.threads()};
  std::int64_t numbers = 0;
  for (const ClosedLoop* loop : loops_)
    numbers = std::max(numbers, static_cast<std::int64_t>(loop->truth().numbers_per_replicate() + layout_.width()));
  batch_size_ = std::clamp<std::int64_t>(most_numbers / numbers, 1, wanted);
}

void LoopGroup::make_model(int year) {
  context_.processors.report_progress({}, 0, 0);
  const ClosedLoop& first = *loops_[0];
  const auto place = models_.find(year);
  const YearModel* previous = place == models_.begin() ? nullptr : std::prev(place)->second.get();
  YearModel& model =
      *(place->second = first.estimator().year_model(previous, first.known_in(year), first.truth().data));
  std::vector<models::Expr> reported;
  for (ClosedLoop* loop : loops_) loop->add_assessment(year, model.problem(), reported);
  model.compile(reported);
}

void LoopGroup::refit(int year, std::span<LoopReplicate> replicates) {
  if (!models_.at(year) || models_.at(year)->is_released()) make_model(year);
  YearModel& model = *models_.at(year);
  model.fit(replicates, context_.bulk({}, std::ssize(replicates)).evaluations, context_.processors,
            [&](std::int64_t job, int status, std::span<const double> values) {
              replicates[job].row[layout_.at(year, LoopRow::kRefit)] = status;
              replicates[job].refitted.assign(values.begin(), values.end());
            });
  if (!keeps_models_) model.release();
}

void LoopGroup::run(std::span<LoopReplicate> replicates, std::span<const std::size_t> counts,
                    const std::function<void(double)>& on_year) {
  const auto for_each_loop = [&](const auto& step) {
    std::size_t first = 0;
    for (std::size_t i = 0; i < loops_.size(); first += counts[i++]) {
      if (counts[i] > 0) step(*loops_[i], replicates.subspan(first, counts[i]));
    }
  };
  const io::Span years = layout_.years;
  for_each_loop([&](ClosedLoop& loop, std::span<LoopReplicate> own) {
    loop.start(own);
    for (const int year : io::Span{loop.truth().first_year(), years.first - 1}) loop.advance(year, own);
  });
  for (const int year : years) {
    for_each_loop([&](const ClosedLoop& loop, std::span<LoopReplicate> own) { loop.advance(year, own); });
    if (year == years.last) continue;
    if (models_.contains(year)) refit(year, replicates);
    for_each_loop([&](const ClosedLoop& loop, std::span<LoopReplicate> own) { loop.decide(year, own); });
    on_year(static_cast<double>(year - years.first + 1) / years.count());
  }
}

}  // namespace shoal::studies
