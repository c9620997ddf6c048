#include "core/sutse/lane_likelihood.h"

#include <cmath>

#include "core/ssm/objective.h"
#include "core/sutse/lane_model.h"

namespace driftcast {
namespace {

constexpr int kMostDoublings = 32;
constexpr double kVanished = 1e-9;       // of a power of T, whose square is then lost in rounding
constexpr double kGapNoise = 1e40;       // times the variance of a forecast
constexpr Index kLargestTape = 1 << 20;  // lane values

bool has_usual_transition(const StateSpace& model) {
  bool is_usual = model.states == kUsualStates;
  for (int at = 0; is_usual && at < kUsualStates * kUsualStates; ++at) {
    const int i = at % kUsualStates;
    const int j = at / kUsualStates;
    const bool is_one = at == 0 || (j > 0 && i == j + 1);
    is_usual = (i == 1 && j > 0) || model[kTransition].values[at] == (is_one ? 1 : 0);
  }
  return is_usual;
}

template <class Isa>
class Likelihoods final : public LaneLikelihood {
  using S = typename Isa::Scalar;
  using Values = std::vector<S>;
  using Writer = TapeWriter<S, true>;
  static constexpr int kWidth = LaneTraits<S>::kWidth;

 public:
  Likelihoods(const Series& example, const Runtime& runtime)
      : model_(*example.model),
        runtime_(runtime),
        n_(model_.states),
        m_(static_cast<int>(model_.stationary.size())),
        is_usual_(has_usual_transition(model_)),
        rows_(example.y.rows),
        places_(transition_places(model_)),
        wanted_rows_(unknown_transition_rows(example)),
        transition_(places_, n_),
        squares_(m_),
        belief_(n_, 0),
        adjoint_(n_),
        entries_(places_.size()),
        state_var_(packed_size(n_)),
        values_(rows_),
        gap_noise_(rows_),
        powers_((kMostDoublings + 1) * m_ * m_),
        stationary_var_(m_ * m_),
        by_start_(3 * m_ * m_),
        tape_(rows_ * Writer::row_size(n_, 0, 1)),
        work_(packed_size(n_) + 3 * n_ + 1) {
    reset_gradient(model_, by_cell_);
  }

  std::vector<Evaluation> evaluate(const std::vector<Trial>& trials) override {
    const FlushDenormals flush;
    std::vector<Evaluation> results(trials.size());
    for (std::size_t first = 0; first < trials.size(); first += kWidth) {
      runtime_.poll();
      const int used = static_cast<int>(std::min<std::size_t>(kWidth, trials.size() - first));
      for (int at = 0; at < used; ++at) {
        load(at, trials[first + at]);
      }
      start(used);
      if (is_usual_) {
        pass(Size<kUsualStates>{n_}, UsualTransition<S>{lags_.data()});
      } else {
        pass(Size<kRunTimeSize>{n_}, SparseTransition<S>{&transition_, work_.data()});
      }
      for (int at = 0; at < used; ++at) {
        results[first + at] = read(at, trials[first + at]);
      }
    }
    return results;
  }

 private:
  void load(int at, const Trial& trial) {
    const Candidate& candidate = *trial.candidate;
    const FilledModel filled(model_, *candidate.series.blocks,
                             candidate.unknowns.values(*trial.point));
    const double* transition = filled.get()[kTransition].values;
    const double* state_var = filled.get()[kStateVar].values;
    for (std::size_t k = 0; k < places_.size(); ++k) {
      set_lane(entries_[k], at, transition[places_[k].row + places_[k].column * n_]);
    }
    for (int j = 1; is_usual_ && j < n_; ++j) {
      set_lane(lags_[j], at, transition[1 + j * n_]);
    }
    each_stationary([&](int i, int j, int own) {
      set_lane(powers_[own], at, transition[i + j * n_]);
      set_lane(stationary_var_[own], at, state_var[i + j * n_]);
    });
    set_lane(obs_var_, at, *filled.get()[kObsVar].values);
    first_.mean = Eigen::Map<const Vector>(model_[kInitMean].values, n_);
    first_.var = Eigen::Map<const Matrix>(model_[kInitVar].values, n_, n_);
    candidate.start.apply(first_);
    Size<kRunTimeSize>{n_}.each_pair([&](int i, int j, int packed) {
      set_lane(state_var_[packed], at, state_var[i + j * n_]);
      set_lane(belief_.var[packed], at, first_.var(i, j));
      set_lane(belief_.mean[i], at, first_.mean[i]);
    });
    if (loaded_[at] == &candidate) {
      return;
    }
    loaded_[at] = &candidate;
    gaps_[at] = 0;
    for (Index t = 0; t < rows_; ++t) {
      const double value = candidate.series.y.values[t] - *model_[kObsIntercept].values;
      const bool is_gap = std::isnan(value);
      gaps_[at] += is_gap ? 1 : 0;
      set_lane(values_[t], at, is_gap ? 0 : value);
      set_lane(gap_noise_[t], at, is_gap ? kGapNoise * candidate.start.forecast_variance() : 0);
    }
  }

  // body(i, j, the place among the stationary states' own matrices)
  template <class Body>
  DRIFTCAST_INLINE void each_stationary(const Body& body) const {
    int own = 0;
    for (const int j : model_.stationary) {
      for (const int i : model_.stationary) {
        body(i, j, own++);
      }
    }
  }

  // Prepares the transition, and gives the stationary states their variance by doubling.
  void start(int used) {
    Isa::run([&]() DRIFTCAST_INLINED {
      for (SparseMap<S>* map : {&transition_.forward, &transition_.forward_both,
                                &transition_.backward, &transition_.backward_both}) {
        map->set(entries_.data());
      }
      bool vanished = false;
      for (doublings_ = 0; !vanished && doublings_ < kMostDoublings; ++doublings_) {
        const S* power = powers_.data() + doublings_ * m_ * m_;
        S* next = powers_.data() + (doublings_ + 1) * m_ * m_;
        squares_.multiply(power, false, power, false, next);
        remainder_ = S{};
        for (int own = 0; own < m_ * m_; ++own) {
          remainder_ = remainder_ + next[own] * next[own];
        }
        vanished = true;
        for (int at = 0; at < used; ++at) {
          vanished = vanished && !(remainder_.values[at] > kVanished * kVanished);
        }
      }
      squares_.accumulate(powers_.data(), doublings_, false, stationary_var_.data());
      each_stationary([&](int i, int j, int own) DRIFTCAST_INLINED {
        belief_.var[packed_index(i, j)] = stationary_var_[own];
      });
    });
  }

  template <class N, class Mover>
  void pass(N size, Mover mover) {
    S* const work = work_.data() + packed_size(n_);
    const LaneModel<S, Mover> model{mover,     model_[kDesign].values, state_var_.data(),
                                    &obs_var_, values_.data(),         gap_noise_.data()};
    writer_ = Writer();
    writer_.cursor = tape_.data();
    Isa::run([&]() DRIFTCAST_INLINED {
      filter_kernel<false>(size, model, 0, rows_, belief_, work, writer_);
    });
    const int wanted = static_cast<int>(wanted_rows_.size());
    sums_.assign(wanted * (3 * n_ + 2) + 2 * n_ + 2, S{});
    S* next = sums_.data();
    const auto take = [&](int count) { return std::exchange(next, next + count); };
    score_ = {wanted_rows_.data(),
              wanted,
              take(wanted * (n_ + 2)),
              take(wanted * n_),
              take(wanted * n_),
              take(n_),
              take(n_),
              take(2),
              work + 2 * n_};
    adjoint_.score.assign(n_, S{});
    adjoint_.information.assign(packed_size(n_), S{});
    LaneSink<S, Mover> sink{score_, mover};
    Isa::run([&]() DRIFTCAST_INLINED {
      smoother_kernel<false>(size, model, 0, rows_, writer_.cursor, adjoint_, work, sink);
    });
    pass_on_start();
  }

  // As Stationary::add_gradient(): X = T'X T + r r' - N is twice the gradient for Q, and X T var
  // is that for T.
  void pass_on_start() {
    Isa::run([&]() DRIFTCAST_INLINED {
      S* by_var = by_start_.data();
      each_stationary([&](int i, int j, int own) DRIFTCAST_INLINED {
        by_var[own] =
            adjoint_.score[i] * adjoint_.score[j] - adjoint_.information[packed_index(i, j)];
      });
      squares_.accumulate(powers_.data(), doublings_, true, by_var);
      squares_.multiply(powers_.data(), false, stationary_var_.data(), false, by_var + 2 * m_ * m_);
      squares_.multiply(by_var, false, by_var + 2 * m_ * m_, false, by_var + m_ * m_);
    });
  }

  Evaluation read(int at, const Trial& trial) {
    const Candidate& candidate = *trial.candidate;
    const double gap_logs = gaps_[at] * std::log(kGapNoise * candidate.start.forecast_variance());
    const double value =
        candidate.start.correction() +
        gaussian_log_likelihood(static_cast<double>(rows_) - gaps_[at],
                                writer_.log_determinant(at) - gap_logs, lane(writer_.squares, at));
    if (!std::isfinite(value) || writer_.negative_eigenvalues(at) != 0 ||
        !(lane(remainder_, at) <= kVanished * kVanished)) {
      return {};
    }
    read_gradient(at);
    Evaluation result = chain_from_cells(candidate.unknowns, *trial.point, by_cell_);
    result.value = value;
    return result;
  }

  void read_gradient(int at) {
    auto& slope = by_cell_.slope;
    auto& curvature = by_cell_.curvature;
    std::fill(slope[kTransition].begin(), slope[kTransition].end(), 0.0);
    slope[kObsVar][0] = lane(score_.noise[0], at) / 2;
    curvature[kObsVar][0] = lane(score_.noise[1], at);
    for (int j = 0; j < n_; ++j) {
      const double square = lane(score_.state_squares[j], at);
      const double information = lane(score_.state_information[j], at);
      slope[kStateVar][j * (n_ + 1)] = (square - information) / 2;
      curvature[kStateVar][j * (n_ + 1)] = (square + information) / 2;
      for (int c = 0; c < score_.row_count; ++c) {
        const int cell = wanted_rows_[c] + j * n_;
        slope[kTransition][cell] = lane(score_.transition_slope[c * n_ + j], at);
        curvature[kTransition][cell] = lane(score_.transition_curvature[c * n_ + j], at);
      }
    }
    each_stationary([&](int i, int j, int own) {
      slope[kStateVar][i + j * n_] += i == j ? lane(by_start_[own], at) / 2 : 0;
      slope[kTransition][i + j * n_] += lane(by_start_[m_ * m_ + own], at);
    });
  }

  Writer writer_;
  std::array<S, kUsualStates> lags_{};
  S obs_var_{};
  S remainder_{};  // the squared size of the last power of T
  const StateSpace& model_;
  const Runtime& runtime_;
  int n_;
  int m_;  // stationary states
  int doublings_ = 0;
  bool is_usual_;
  Index rows_;
  std::vector<Place> places_;
  std::vector<int> wanted_rows_;
  SparseMaps<S> transition_;
  LaneSquares<S> squares_;
  Belief<S> belief_;
  Adjoint<S> adjoint_;
  LaneScore<S> score_{};
  Values entries_, state_var_, values_, gap_noise_, powers_, stationary_var_, by_start_, tape_,
      work_, sums_;
  std::array<const Candidate*, kWidth> loaded_{};
  std::array<double, kWidth> gaps_{};
  InitialState first_;
  Gradient by_cell_;
};

}  // namespace

bool fits_in_lanes(const Series& series) {
  const StateSpace& model = *series.model;
  const auto varies = [](const Slices& part) { return part.varies(); };
  const auto is_handled = [](const UnknownBlock& block) {
    const bool is_variance = block.part == kStateVar || block.part == kObsVar;
    return block.part == kTransition || (is_variance && block.size() == 1);
  };
  return std::none_of(model.parts.begin(), model.parts.end(), varies) &&
         std::all_of(series.blocks->begin(), series.blocks->end(), is_handled) &&
         Eigen::Map<const Vector>(model[kStateIntercept].values, model.states).isZero(0) &&
         static_cast<int>(transition_places(model).size()) <= 4 * model.states &&
         series.y.rows * TapeWriter<double, true>::row_size(model.states, 0, 1) <= kLargestTape;
}

std::unique_ptr<LaneLikelihood> make_lane_likelihood(const Series& example,
                                                     const Runtime& runtime) {
  return with_isa(runtime.instruction_set(), [&](auto isa) -> std::unique_ptr<LaneLikelihood> {
    return std::make_unique<Likelihoods<decltype(isa)>>(example, runtime);
  });
}

}  // namespace driftcast
