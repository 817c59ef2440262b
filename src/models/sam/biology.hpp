// Weights, maturity and M as fields, whose values take the place of the tables'.
#pragma once

#include <vector>

#include "models/sam/declaration.hpp"

namespace shoal::models::sam {

std::vector<FieldParameters> add_field_parameters(ParameterBlocks& blocks, const BiologyProcesses& processes);

/// Adds the states, and puts their values in the population. Call it before anything uses those.
std::vector<BiologyField> declare_biology(const Declaration& model);

/// Adds the readings, which come after all other data, and hands the fields to the problem. A field that no process or
/// observation depends on becomes a separate part of the states.
void finish_biology(const Declaration& model, std::vector<BiologyField>& fields);

}  // namespace shoal::models::sam
