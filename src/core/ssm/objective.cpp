#include "core/ssm/objective.h"

#include <algorithm>

namespace driftcast {

FilledModel::FilledModel(const StateSpace& model, const std::vector<UnknownBlock>& blocks,
                         const Vector& values)
    : model_(model) {
  Index next = 0;
  for (const UnknownBlock& block : blocks) {
    std::vector<double>& part = parts_[block.part];
    if (part.empty()) {
      const Slices& given = model[block.part];
      part.assign(given.values, given.values + given.size * given.count);
      model_.parts[block.part].values = part.data();
    }
    for (const std::vector<Index>& cells : block.cells) {
      for (const Index cell : cells) {
        part[cell] = values[next];
      }
      ++next;
    }
  }
}

SsmObjective::SsmObjective(const StateSpace& model, const Observations& y,
                           const Parameterisation& unknowns, const Runtime& runtime)
    : model_(model), y_(y), unknowns_(unknowns), runtime_(runtime) {
  std::vector<int>& rows = request_.transition_rows;
  for (const UnknownBlock& block : unknowns.blocks) {
    request_.parts[block.part] = true;
    request_.obs_covariances |= block.part == kObsVar && block.size() > 1;
    for (int k = 0; block.part == kTransition && k < block.size(); ++k) {
      for (const Index cell : block.cells[k]) {
        const int row = static_cast<int>(cell % model.states);
        if (std::find(rows.begin(), rows.end(), row) == rows.end()) {
          rows.push_back(row);
        }
      }
    }
  }
}

std::vector<Evaluation> SsmObjective::evaluate(const std::vector<Vector>& points,
                                               bool with_gradient) {
  std::vector<Evaluation> results(points.size());
  const double size = model_.states + 4;
  const double cost =
      static_cast<double>(y_.rows) * size * size * (model_.series + 3) * (with_gradient ? 4 : 1);
  runtime_.parallel_for(static_cast<int>(points.size()), cost, [&](int index, int /*worker*/) {
    results[index] = evaluate_one(points[index], with_gradient);
  });
  return results;
}

Evaluation SsmObjective::evaluate_one(const Vector& point, bool with_gradient) const {
  const FilledModel filled(model_, unknowns_.blocks, unknowns_.values(point));
  Evaluation result;
  if (!with_gradient) {
    result.value = log_likelihood(filled.get(), y_, runtime_).value();
    return result;
  }
  const Gradient by_cell = gradient(filled.get(), y_, request_, runtime_);
  Vector slope = Vector::Zero(point.size());
  Vector curvature = Vector::Zero(point.size());
  unknowns_.each_block([&](const UnknownBlock& block, int first) {
    for (int k = 0; k < block.size(); ++k) {
      for (const Index cell : block.cells[k]) {
        slope[first + k] += by_cell.slope[block.part][cell];
        curvature[first + k] += by_cell.curvature[block.part][cell];
      }
    }
  });
  result.value = by_cell.likelihood.value();
  unknowns_.chain(point, slope, curvature, result);
  return result;
}

}  // namespace driftcast
