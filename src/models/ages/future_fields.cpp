#include "models/ages/future_fields.hpp"

namespace shoal::models {

FutureFields::FutureFields(const AgeStructure& model, const io::Value& chosen, FutureContext& context)
    : model_(model), context_(context) {
  for (const BiologyField& one : model.fields) keys_.insert(one.kind.key);
  if (!chosen.is_list() && chosen.flag_or(true)) return;
  const std::vector<std::string> all(keys_.begin(), keys_.end());
  keys_.clear();
  for (const io::Value& name : chosen.is_list() ? chosen.items() : std::vector<io::Value>())
    keys_.insert(all[name.choice(all)]);
}

Expr FutureFields::value(const Field& field, int year, int age) const {
  const Span ages = field.states.ages();
  const int last = field.table.years().last;
  std::vector<Expr>& departures = departures_[{&field, context_.noisy(), context_.forecast}];
  for (const int one : departures.empty() ? ages : Span{})
    departures.push_back(context_.drawn(field.departure(last, one)));
  const int wanted = (year - last) * ages.count() + age - ages.first;
  const int last_row = (last - field.states.years().first) * ages.count();
  for (auto cell = static_cast<int>(departures.size()); cell <= wanted; ++cell) {
    const Expr z = context_.normal(FleetNoise{field.name}, last + cell / ages.count(), cell % ages.count());
    departures.push_back(next_departure(field.steps[last_row + cell % ages.count()], field.sd, departures, z,
                                        [&](Expr fitted) { return context_.spread(fitted); }));
  }
  return field.natural(context_.drawn(field.means[age - ages.first]) + departures[wanted]);
}

Measurements measure_fields(const AgeStructure& model, const Population& truth, Span years, FutureContext& context) {
  Measurements measurements;
  for (const auto& [kind, field] : model.fields) {
    const int purpose = purpose_of(FleetNoise{"readings of " + field.name});
    const Span ages = field.states.ages();
    for (const int year : years) {
      for (const int age : ages) {
        const Expr value = truth.table(kind)(year, age);
        distributions::Noise noise(context.generator, {purpose, year, age});
        measurements[{field.name, year, age}] =
            context.noisy()
                ? field.draw_measurement(value, context.spread(field.reading_spreads[age - ages.first]), noise)
                : value;
      }
    }
  }
  return measurements;
}

}  // namespace shoal::models
